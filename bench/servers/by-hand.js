import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import { transformFileSync } from "@swc/core";

const { code } = transformFileSync(`${import.meta.dirname}/by-hand.ts`, {
  module: { type: "commonjs" },
  jsc: {
    parser: { syntax: "typescript", decorators: true },
    target: "es2022",
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
  },
});
compileFunction(code, ["require", "exports"])(createRequire(import.meta.url), {});
