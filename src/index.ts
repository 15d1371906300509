// The public entry of the package. Everything exported here is part of its stable API.

export { createEspalier } from "./tools/app/library";
export type { EspalierApp, EspalierOptions } from "./tools/app/espalier";
export { defineConfig, type Settings } from "./tools/app/settings";
export { EspalierError, type ErrorCode } from "./core/common/errors";
export { Espalier } from "./adapters/type-graphql/decorator";
export type { Context } from "./adapters/typeorm/context";
export * from "./core/scalars/public";
export { defineScalar, type ScalarCodec } from "./core/values/codec";
export { verifyPassword } from "./core/values/password";
