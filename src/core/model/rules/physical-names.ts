import { isDeepStrictEqual } from "node:util";
import type { Entity, EnumType, Field, QualifiedName } from "../model";
import { placeOf, type Located } from "../report";
import { subjectOf, type Draft } from "../steps/draft";
import type { RuleContext } from "./rule";

function checkLength(name: string | undefined, at: Located, argument: string, { types, report }: RuleContext): void {
  if (name === undefined || Buffer.byteLength(name) <= types.maxNameBytes) return;
  const message = `The name "${name}" is longer than the ${types.maxNameBytes} bytes that ${types.databaseName} keeps.`;
  report.add(at, message, `Give a shorter one in ${argument}.`);
}

/** Tables and enum types share one namespace, since each table is also a type. */
export function distinctTables(context: RuleContext): void {
  const { types, model, drafts, report } = context;
  const owners = new Map<string, Entity | EnumType>();
  const describe = (owner: Entity | EnumType) =>
    "internal" in owner && owner.internal ? "a many-to-many relation" : owner.name;

  function claim(owner: Entity | EnumType, { schema, name }: QualifiedName, directive: string, argument: string): void {
    checkLength(name, owner, `${directive}(${argument}:)`, context);
    checkLength(schema, owner, `${directive}(schema:)`, context);
    if (schema === "espalier" || (schema !== undefined && types.isReservedSchema(schema))) {
      report.add(owner, `The schema "${schema}" is reserved.`, "Choose another.");
    }
    const key = JSON.stringify([schema ?? types.defaultSchema, name]);
    const other = owners.get(key);
    owners.set(key, other ?? owner);
    if (!other) return;
    const message = `The name "${name}" is needed for ${describe(owner)} and for ${describe(other)}${placeOf(other)}.`;
    const hint =
      "internal" in owner && owner.internal
        ? "Rename the list, or link through an entity of your own with @relation(through:)."
        : `Give one of them another name, with ${directive}(${argument}:).`;
    report.add(owner, message, hint);
  }

  for (const type of model.enums) if (type.storage.as === "NATIVE") claim(type, type.storage.type, "@storage", "name");
  for (const { entity, base } of drafts) if (!base) claim(entity, entity.table, "@entity", "table");
}

export function distinctColumns(context: RuleContext): void {
  const { types, drafts, report } = context;
  const tables = new Map<Draft, Map<string, Field>>();
  for (const draft of drafts) {
    const { base, entity } = draft;
    const columns = tables.get(base ?? draft) ?? new Map<string, Field>();
    tables.set(base ?? draft, columns);

    for (const field of entity.fields) {
      if (field.source.kind !== "column" || base?.fields.has(field.name)) continue;
      const { name } = field.source;
      checkLength(name, field, "@column(name:)", context);
      if (types.systemColumns.includes(name) && !entity.readOnly) {
        report.add(field, `Every table has a system column "${name}".`, "Give another name in @column(name:).");
      }
      const other = columns.get(name);
      columns.set(name, field);
      if (!other) continue;
      const isSibling = other.entity !== entity && other.entity !== base?.entity;
      if (isSibling && isDeepStrictEqual(storedForm(other), storedForm(field))) continue;
      const both = `${subjectOf(draft, field.name)} and ${other.entity.name}.${other.name}${placeOf(other)}`;
      const hint = isSibling
        ? "Variants share a table: store both in the same way, or give one another @column(name:)."
        : "Give one another @column(name:). A relation can use a declared field through @relation(fields:).";
      report.add(field, `${both} both use the column "${name}".`, hint);
    }
  }
}

function storedForm({ format, list, encrypted, password, source }: Field): unknown[] {
  const { type, length, precision, scale } = format;
  return [type, length, precision, scale, list, encrypted, !password, "generated" in source];
}
