import type { Options, Output } from "@swc/core";
import type * as Swc from "@swc/core";
import { stripVTControlCharacters } from "node:util";
import { messageOf } from "../../core/common/errors";
import { ProblemsError } from "../../core/common/problems";

export interface SourceFile {
  /** Relative to the project's folder. */
  readonly file: string;
  readonly text: string;
  /** Generated code names every type in its decorators, so it can skip the metadata, which is slow. */
  readonly generated?: boolean;
}

/** TypeScript to CommonJS, with decorators as TypeGraphQL and TypeORM need them. */
export function transpile({ file, text, generated = false }: SourceFile, { sourceMaps = false } = {}): Output {
  const options: Options = {
    filename: file,
    swcrc: false,
    sourceMaps,
    inputSourceMap: false,
    module: { type: "commonjs" },
    jsc: {
      target: "es2022",
      parser: { syntax: "typescript", decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: !generated, useDefineForClassFields: false },
      keepClassNames: true,
    },
  };
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a project with TypeScript pays for it
  const swc = require("@swc/core") as typeof Swc;
  try {
    return swc.transformSync(text, options);
  } catch (error) {
    const report = stripVTControlCharacters(messageOf(error));
    const [, line, column] = /,-\[.*:(\d+):(\d+)\]/.exec(report) ?? [];
    const location = line === undefined ? { file } : { file, line: Number(line), column: Number(column) };
    const message = /^\s*[x×] (.*)$/m.exec(report)?.[1] ?? report.trim();
    throw new ProblemsError([{ location, message, hint: "Fix the TypeScript there." }]);
  }
}
