import { specifiedDirectives, specifiedScalarTypes } from "graphql";
import { isLosslessNumber } from "../common/json";
import {
  type Declaration,
  type Declarations,
  type DirectiveUse,
  type FunctionDeclaration,
  type TypeDeclaration,
  typeText,
} from "../model/declarations";
import type { Argument } from "../model/directives/arguments";
import { type DirectiveLocation, DIRECTIVES, type DirectiveSpec, isDirectiveName } from "../model/directives/table";
import { SCALAR_NAMES } from "../scalars/names";

interface PrintOptions {
  /** These types and enums are defined elsewhere, and are printed with `extend`. */
  readonly extend?: ReadonlySet<string>;
  /** The names of enums defined elsewhere, so that their values are printed without quotes. */
  readonly knownEnums?: readonly string[];
  /** The names of the interfaces among the types that function fields extend. */
  readonly interfaces?: ReadonlySet<string>;
}

const WIDTH = 120;

/** Prints SDL that `readSdl` reads back as the same declarations. */
export function printDeclarations(declarations: Declarations, options: PrintOptions = {}): string {
  const { scalars, enums, types, schemaDirectives, resultTypes = [], functions = [] } = declarations;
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
    ...[...types, ...resultTypes].map((type) => printType(type, prefix(type), enumNames)),
    ...[...new Set(functions.map(({ parent }) => parent))].map((parent) =>
      withBody(
        `extend ${options.interfaces?.has(parent) ? "interface" : "type"} ${parent}`,
        functions.filter((field) => field.parent === parent).map((field) => printFunction(field, enumNames)),
      ),
    ),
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

function printFunction(field: FunctionDeclaration, enumNames: ReadonlySet<string>): string {
  const list = field.arguments.map((argument) => {
    const { name, type, defaultValue } = argument;
    const fallback = defaultValue === undefined ? "" : ` = ${printValue(defaultValue, enumNames.has(type.name))}`;
    return printLine(`${name}: ${typeText(type)}${fallback}`, argument);
  });
  const inOneLine = list.join(", ");
  const isShort = field.name.length + inOneLine.length < WIDTH - 30 && !inOneLine.includes("\n");
  const inside = isShort ? inOneLine : `\n${list.join("\n").replace(/^(?=.)/gm, "  ")}\n`;
  return printLine(`${field.name}${inside && `(${inside})`}: ${typeText(field.type)}`, field);
}

function withBody(head: string, lines: readonly string[]): string {
  return lines.length === 0 ? head : `${head} {\n${lines.join("\n").replace(/^(?=.)/gm, "  ")}\n}`;
}

function printLine(start: string, { description, directives }: Declaration, onEnumField = false): string {
  const parts = [start, ...directives.map((use) => printDirective(use, onEnumField))];
  const line = parts.join(parts.join(" ").length + 2 > WIDTH ? "\n  " : " ");
  return description === undefined ? line : `${printDescription(description)}\n${line}`;
}

/** A block string cannot hold every text exactly, so it is used only for plain lines. */
function printDescription(text: string): string {
  const isPlainBlock = /^\S.*\n[^]*\S$/.test(text) && !/"""|[^\P{Cc}\n]|[\u2028\u2029]|\n +(\n|$)/u.test(text);
  return isPlainBlock ? `"""\n${text}\n"""` : quote(text);
}

/** `onEnumField` says that the directive is on a field of an enum type, whose default is printed without quotes. */
export function printDirective({ name, args }: DirectiveUse, onEnumField = false): string {
  const specs: Readonly<Record<string, Argument<unknown>>> = isDirectiveName(name) ? DIRECTIVES[name].args : {};
  const parts = Object.entries(args)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const isEnum = specs[key]?.values !== undefined || (onEnumField && name === "default" && key === "value");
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

/** GraphQL strings use JSON's escapes. U+2028 and U+2029 are escaped too, or `withBody` would indent after them. */
function quote(text: string): string {
  return JSON.stringify(text).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029");
}

const LOCATIONS: Record<DirectiveLocation, string> = {
  schema: "SCHEMA",
  type: "OBJECT",
  interface: "INTERFACE",
  field: "FIELD_DEFINITION",
  relation: "FIELD_DEFINITION",
  "root field": "FIELD_DEFINITION",
  scalar: "SCALAR",
  enum: "ENUM",
  "enum value": "ENUM_VALUE",
};

/** Declares the built-in scalars and directives, so that editors can complete and check a model. */
export function directivesSdl(): string {
  const standard = new Set([...specifiedDirectives, ...specifiedScalarTypes].map(({ name }) => name));
  const specs = Object.entries<DirectiveSpec>(DIRECTIVES).filter(([name]) => !standard.has(name));
  const argumentTypes = specs.flatMap(([, { args }]) => Object.values(args).flatMap((arg) => arg.declaration ?? []));
  const scalars = SCALAR_NAMES.filter((name) => !standard.has(name)).map((name) => `scalar ${name}`);
  return `${[scalars.join("\n"), ...specs.map(directiveSdl), ...new Set(argumentTypes)].join("\n\n")}\n`;
}

function directiveSdl([name, { about, args, on, repeatable }]: [string, DirectiveSpec]): string {
  const parameters = Object.entries(args).map(([key, { type }]) => `${key}: ${type}`);
  const signature = parameters.length > 0 ? `(${parameters.join(", ")})` : "";
  // On an argument of a `@function` field, `@column` names the parameter.
  const onArgument = name === "column" ? ["ARGUMENT_DEFINITION"] : [];
  const locations = [...new Set(on.map((location) => LOCATIONS[location])), ...onArgument].join(" | ");
  return `${JSON.stringify(about)}\ndirective @${name}${signature}${repeatable ? " repeatable" : ""} on ${locations}`;
}
