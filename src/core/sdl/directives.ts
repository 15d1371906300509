import { specifiedDirectives, specifiedScalarTypes } from "graphql";
import { DIRECTIVES, type DirectiveSpec, type DirectiveLocation } from "../model/directives/table";
import { SCALAR_NAMES } from "../scalars/names";

const LOCATIONS: Record<DirectiveLocation, string> = {
  schema: "SCHEMA",
  type: "OBJECT",
  interface: "INTERFACE",
  field: "FIELD_DEFINITION",
  relation: "FIELD_DEFINITION",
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
  const locations = [...new Set(on.map((place) => LOCATIONS[place]))].join(" | ");
  return `${JSON.stringify(about)}\ndirective @${name}${signature}${repeatable ? " repeatable" : ""} on ${locations}`;
}
