import type { DatabaseTypes } from "../database-types";
import type { Declaration, EnumDeclaration } from "../declarations";
import { checkDirectives } from "../directives/check";
import type { EnumType, EnumValue } from "../model";
import type { Report } from "../report";
import { deprecationOf, described } from "./described";

type EnumStorage = EnumType["storage"]["as"];

export function buildEnum(declaration: EnumDeclaration, types: DatabaseTypes, report: Report): EnumType {
  const directives = checkDirectives(declaration.directives, "enum", report);
  const use = directives.get("storage");
  const as = use?.as ?? "NATIVE";
  if (use && !use.hasBadArgument && as !== "NATIVE" && (use.name ?? use.schema) !== undefined) {
    report.add(use, `An enum stored as ${as} has no ${types.databaseName} type to name.`, "Remove name and schema.");
  }
  if (declaration.values.length === 0) {
    report.add(declaration, `The enum ${declaration.name} has no values.`, "Give it at least one.");
  }

  const values: EnumValue[] = [];
  const byStored = new Map<string | number, EnumValue>();
  for (const each of declaration.values) {
    const value = buildValue(each, use?.hasBadArgument ? undefined : as, values.at(-1), types, report);
    const duplicate = byStored.get(value.stored);
    if (duplicate && duplicate.name !== value.name) {
      const message = `${declaration.name}.${value.name} and ${duplicate.name} are both stored as ${value.stored}.`;
      report.add(value, message, "Give one of them another @value(is:).");
    }
    byStored.set(value.stored, value);
    values.push(value);
  }

  const type = { schema: use?.schema, name: use?.name ?? types.enumTypeName(declaration.name) };
  return { ...described(declaration, directives), storage: as === "NATIVE" ? { as, type } : { as }, values };
}

/** `storage` is undefined if `@storage` has a bad argument, and the value is then not checked against it. */
function buildValue(
  declaration: Declaration,
  storage: EnumStorage | undefined,
  previous: EnumValue | undefined,
  { databaseName, maxEnumLabelBytes }: DatabaseTypes,
  report: Report,
): EnumValue {
  const directives = checkDirectives(declaration.directives, "enum value", report);
  // As in TypeScript, a number that is not given follows the one before.
  const next = typeof previous?.stored === "number" ? previous.stored + 1 : 0;
  let stored: string | number = storage === "INT" ? next : declaration.name;

  const use = directives.get("value");
  if (use && storage === "INT") {
    if (typeof use.is === "number" && use.is === (use.is | 0)) stored = use.is;
    else report.add(use, "An INT enum stores whole numbers of 32 bits.", "Write one, or use @storage(as: TEXT).");
  } else if (use && storage) {
    if (typeof use.is === "string" && !use.is.includes("\0")) stored = use.is;
    else report.add(use, `A ${storage} enum stores text.`, "Quote the value, or add @storage(as: INT) to the enum.");
  }
  if (storage === "NATIVE" && Buffer.byteLength(String(stored)) > maxEnumLabelBytes) {
    const message = `The stored form of ${declaration.name} is longer than ${databaseName}'s ${maxEnumLabelBytes} bytes.`;
    report.add(declaration, message, "Give it a shorter @value(is:), or use @storage(as: TEXT).");
  }
  return { ...described(declaration, directives), stored, deprecationReason: deprecationOf(directives) };
}
