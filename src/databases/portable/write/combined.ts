// Writes rows that require each other, on databases that check each row's foreign keys at once. Checks are only ever
// turned off for a statement that can break no links but those of its own rows, and those links are then checked here.

import { EspalierError } from "../../../core/common/errors";
import { baseOf } from "../../../core/model/inheritance";
import type { Entity, Field } from "../../../core/model/model";
import { clearedBy, infoOf, primaryFields } from "../../../engine/write/entity-info";
import {
  type ColumnValues,
  type Delete,
  keyColumns,
  type Keys,
  type Modification,
  type Result,
  type Text,
  type Update,
} from "../../../engine/write/writer";
import { tableSql } from "../read/table";
import { EMPTY, name, sql } from "../sql";
import { pickRows, rowCount, type Execution } from "./execution";
import { insert } from "./insert";
import { linkError, targetExistsSql } from "./links";
import { KeyedRows, MAX_KEYED_ROWS, update } from "./modify";
import { all } from "./select";
import type { WriteContext } from "./syntax";
import { hasColumn } from "./tables";

/** `modify` runs an ordinary write, and finds out why it was refused. */
export async function combined(
  execution: Execution,
  parts: readonly Modification[],
  modify: (plan: Modification) => Promise<Result>,
): Promise<Result> {
  const { context } = execution;
  const results = new Map<Modification, readonly (readonly Text[])[]>();
  const counted = (count: number): Text[][] => Array.from({ length: count }, () => []);
  const unchecked: [Entity, Keys, readonly ColumnValues[]][] = [];
  const deletes = parts.filter((part) => part.kind === "delete");

  // Links leave their old targets first, then those go or change their keys, and then the new targets come.
  for (const part of parts) {
    if (part.kind !== "update" || part.columns.some(({ field }) => isReferenced(context, field))) continue;
    refuseWritingTriggers(context, part.entity);
    results.set(part, counted(await update(execution, part, true)));
    unchecked.push([part.entity, part.keys, part.columns]);
  }
  // SQLite counts the links that a statement breaks, less the broken ones that it deletes, so those rows go one by one.
  let hasBrokenLinks = false;
  for (const part of deletes) if (await detach(execution, part, deletes)) hasBrokenLinks = true;
  for (const part of deletes) {
    let count = 0;
    for (const each of hasBrokenLinks ? singleRows(part) : [part]) count += (await modify(each)).count;
    results.set(part, counted(count));
  }
  for (const part of parts)
    if (part.kind === "update" && !results.has(part)) results.set(part, counted((await modify(part)).count));
  for (const part of parts) {
    if (part.kind !== "insert") continue;
    const { entity } = part;
    refuseWritingTriggers(context, entity);
    const key = primaryFields(entity);
    const { rows } = await insert(execution, { ...part, returning: [...key, ...part.returning] }, true);
    results.set(
      part,
      rows.map((row) => row.slice(key.length)),
    );
    unchecked.push([entity, keyColumns(key, rows), []]);
  }
  for (const [entity, keys, columns] of unchecked) await checkLinks(execution, entity, keys, columns);
  return { rows: [parts.map((part) => JSON.stringify(results.get(part)))], count: 1 };
}

function singleRows(plan: Delete): Delete[] {
  return Array.from({ length: rowCount(plan.keys) }, (_, row) => ({ ...plan, keys: pickRows(plan.keys, [row]) }));
}

function isReferenced({ tables }: WriteContext, field: Field): boolean {
  const table = tables.of(field.entity);
  return !table || tables.keysTo(table).some(([, { references }]) => hasColumn(references, field));
}

/** The statements of a trigger would go unchecked too. The catalog does not give the foreign keys behind a view. */
function refuseWritingTriggers({ tables }: WriteContext, entity: Entity): void {
  const table = tables.of(entity);
  const writes = (trigger: string): boolean => /\b(insert|update|delete|replace|call)\b/i.test(trigger);
  if (table && !entity.view && !table.triggers.some(writes)) return;
  const cause = `Rows link to each other in a circle, which this database cannot check for ${entity.name}, since a trigger or a view writes other rows for it.`;
  throw new EspalierError("BAD_USER_INPUT", `${cause} Write them first, then link them.`);
}

/** Takes away the links between rows that are about to be deleted. Tells whether that broke a required link. */
export async function detach(
  execution: Execution,
  { entity, keys }: Omit<Delete, "kind">,
  deletes: readonly Pick<Delete, "entity">[],
): Promise<boolean> {
  const { context } = execution;
  const fields = infoOf(entity).owners.flatMap((relation) => {
    const { target, onDelete, constraint } = relation;
    if (!constraint || onDelete !== "RESTRICT" || !deletes.some((part) => baseOf(part.entity) === baseOf(target)))
      return [];
    const cleared = clearedBy(relation);
    return (cleared.length > 0 ? cleared : relation.fields).filter(
      (field) => !primaryFields(entity).includes(field) && !isReferenced(context, field),
    );
  });
  const columns = [...new Set(fields)].map((field) => ({
    field,
    cells: Array.from({ length: rowCount(keys) }, (_, row) =>
      field.required ? unusedKey(context, field, row + 1) : null,
    ),
  }));
  const unchecked = fields.some(({ required }) => required);
  if (unchecked) refuseWritingTriggers(context, entity);
  const plan: Update = { kind: "update", entity, keys, columns, forced: true, stamps: false };
  await update(execution, plan, unchecked);
  return unchecked;
}

/** A required link has to hold something until its row is gone. The link may be unique. */
function unusedKey({ tables }: WriteContext, field: Field, ordinal: number): string {
  const base = field.type.kind === "scalar" ? field.type.base : undefined;
  if (base === "UUID") return `00000000-0000-0000-0000-${String(ordinal).padStart(12, "0")}`;
  return tables.columnOf(field)?.type.includes("unsigned") ? "0" : String(-ordinal);
}

/** Checks the foreign keys of rows, or only those over `columns`, and holds their targets as the database's check would. */
async function checkLinks(
  execution: Execution,
  entity: Entity,
  keys: Keys,
  columns: readonly ColumnValues[],
): Promise<void> {
  const { context } = execution;
  const table = context.tables.of(entity);
  for (const key of table?.foreignKeys ?? []) {
    if (columns.length > 0 && !columns.some(({ field }) => hasColumn(key.columns, field))) continue;
    const pieces = await execution.send({
      shape: ["links", entity, key],
      columns: keys,
      size: rowCount(keys),
      maxRows: MAX_KEYED_ROWS,
      build(batch) {
        const rows = new KeyedRows(context, batch, entity, keys);
        const values = key.columns.map((column) => sql`${rows.alias}.${name(column)}`);
        const holds = targetExistsSql(key, values, context.syntax.locks?.forShare() ?? EMPTY);
        return sql`SELECT 1 FROM ${tableSql(entity)} WHERE ${all([rows.any, sql`NOT (${holds})`])}`;
      },
    });
    if (pieces.some(({ rows }) => rows.length > 0)) throw linkError("missingTarget", entity.table, key);
  }
}
