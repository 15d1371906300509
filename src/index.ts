// The public entry of the package. Everything exported here is part of its stable API.

export { createEspalier, type EspalierApp, type EspalierOptions } from "./tools/app/library";
export { defineConfig, type Settings } from "./tools/app/settings";
export { EspalierError, type ErrorCode } from "./core/common/errors";
export { Espalier } from "./adapters/type-graphql/decorator";
export type { Context } from "./adapters/typeorm/context";
export * from "./core/scalars/public";
export { defineScalar, type ScalarCodec } from "./core/values/codec";
export { verifyPassword } from "./core/values/password";
