import { isLosslessNumber } from "../common/json";
import {
  typeText,
  type Declaration,
  type Declarations,
  type DirectiveUse,
  type TypeDeclaration,
} from "../model/declarations";
import type { Argument } from "../model/directives/arguments";
import { DIRECTIVES, isDirectiveName } from "../model/directives/table";

interface PrintOptions {
  /** Types and enums that exist already, so that only `extend` can add to them. */
  readonly extend?: ReadonlySet<string>;
  /** Enums besides those being printed, whose values are written without quotes. */
  readonly knownEnums?: readonly string[];
}

const WIDTH = 120;

/** SDL that `readSdl` reads back as the same declarations. */
export function printDeclarations(declarations: Declarations, options: PrintOptions = {}): string {
  const { scalars, enums, types, schemaDirectives } = declarations;
  const enumNames = new Set([...enums.map(({ name }) => name), ...(options.knownEnums ?? [])]);
  const prefix = ({ name }: Declaration) => (options.extend?.has(name) ? "extend " : "");
  const blocks = [
    ...schemaDirectives.map((use) => `extend schema ${printDirective(use)}`),
    ...scalars.map((scalar) => printLine(`scalar ${scalar.name}`, scalar)),
    ...enums.map((type) =>
      withBody(
        printLine(`${prefix(type)}enum ${type.name}`, type),
        type.values.map((value) => printLine(value.name, value)),
      ),
    ),
    ...types.map((type) => printType(type, prefix(type), enumNames)),
  ];
  return `${blocks.join("\n\n")}\n`;
}

function printType(type: TypeDeclaration, prefix: string, enumNames: ReadonlySet<string>): string {
  const parents = type.implements.length > 0 ? ` implements ${type.implements.join(" & ")}` : "";
  const fields = type.fields.map((field) =>
    printLine(`${field.name}: ${typeText(field.type)}`, field, enumNames.has(field.type.name)),
  );
  return withBody(printLine(`${prefix}${type.kind} ${type.name}${parents}`, type), fields);
}

function withBody(head: string, lines: readonly string[]): string {
  return lines.length === 0 ? head : `${head} {\n${lines.join("\n").replace(/^(?=.)/gm, "  ")}\n}`;
}

function printLine(start: string, { description, directives }: Declaration, holdsEnum = false): string {
  const parts = [start, ...directives.map((use) => printDirective(use, holdsEnum))];
  const line = parts.join(parts.join(" ").length + 2 > WIDTH ? "\n  " : " ");
  return description === undefined ? line : `${printDescription(description)}\n${line}`;
}

/** A block string cannot hold every text exactly, so it is used only for plain lines. */
function printDescription(text: string): string {
  const isPlainBlock = /^\S.*\n[^]*\S$/.test(text) && !/"""|[^\P{Cc}\n]|[\u2028\u2029]|\n +(\n|$)/u.test(text);
  return isPlainBlock ? `"""\n${text}\n"""` : quote(text);
}

/** `holdsEnum` says that it is on a field of an enum type, whose default goes without quotes. */
export function printDirective({ name, args }: DirectiveUse, holdsEnum = false): string {
  const specs: Readonly<Record<string, Argument<unknown>>> = isDirectiveName(name) ? DIRECTIVES[name].args : {};
  const parts = Object.entries(args)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const isEnum = specs[key]?.values !== undefined || (holdsEnum && name === "default" && key === "value");
      return `${key}: ${printValue(value, isEnum)}`;
    });
  return parts.length > 0 ? `@${name}(${parts.join(", ")})` : `@${name}`;
}

function printValue(value: unknown, isEnum: boolean): string {
  if (typeof value === "string") return isEnum ? value : quote(value);
  if (Array.isArray(value)) return `[${value.map((item) => printValue(item, isEnum)).join(", ")}]`;
  if (typeof value !== "object" || value === null || isLosslessNumber(value)) return String(value);
  const entries = Object.entries(value).map(([key, item]) => `${key}: ${printValue(item, false)}`);
  return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
}

/** JSON's escapes are GraphQL's. The two separators are escaped so that indenting cannot reach into the text. */
function quote(text: string): string {
  return JSON.stringify(text).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029");
}
