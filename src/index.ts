export { createEspalier } from "./app/library";
export type { EspalierApp, EspalierOptions } from "./app/espalier";
export { defineConfig, type Settings } from "./app/settings";
export { EspalierError, type ErrorCode } from "./common/errors";
export { Espalier } from "./entities/decorator";
export type { Context } from "./execute/context";
export * from "./scalars/public";
export { defineScalar, type ScalarCodec } from "./values/codec";
export { verifyPassword } from "./values/password";
