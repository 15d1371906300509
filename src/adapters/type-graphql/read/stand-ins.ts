import { GraphQLScalarType } from "graphql";
import { InterfaceType, ObjectType, registerEnumType } from "type-graphql";
import type { Declarations } from "../../../core/model/declarations";
import { namedClass } from "../classes";

/**
 * The exports of generated/entities.ts, by name only. Where the SDL names a hand-written class, the file cannot be
 * generated until that class is read, and the class may import the file.
 */
export function standIns({ types, enums, scalars }: Declarations): Record<string, unknown> {
  const exports: Record<string, unknown> = {};
  for (const { kind, name } of types) {
    const target = namedClass(name);
    (kind === "type" ? ObjectType : InterfaceType)(name)(target);
    exports[name] = target;
  }
  for (const { name, values } of enums) {
    const members = Object.fromEntries(values.map((value) => [value.name, value.name]));
    registerEnumType(members, { name });
    exports[name] = members;
  }
  for (const { name } of scalars) exports[name] = new GraphQLScalarType({ name });
  return exports;
}
