// The operations on schemas, enum types, whole tables and constraints.

import type { QualifiedName } from "../../../core/model/model";
import {
  auditedColumns,
  displayName,
  hasOptions,
  nameKey,
  primaryKeyColumns,
  type ConstraintLayout,
  type EnumLayout,
  type IndexLayout,
  type KeyLayout,
  type TableLayout,
} from "../layout/layout";
import type { Rebuild, Rename, SchemaOperation } from "../operations";
import type { Changes, TableChange } from "./changes";
import { nameDuringBackfill, newColumnName, type DiffOptions, type Pair } from "./match";
import { constraintColumns } from "./pair-constraints";
import { changesInPlace, matchEnumValues } from "./pair-enums";

export function createSchemas({ tables, enums, options }: Changes): SchemaOperation[] {
  const objects = [...tables, ...enums.map(({ before, after }) => ({ before: before?.type, after: after.type }))];
  const existing = new Set([...options.syntax.builtInSchemas, ...objects.map(({ before }) => before?.schema)]);
  return [...new Set(objects.flatMap(({ after }) => after?.schema ?? []))]
    .filter((schema) => !existing.has(schema))
    .map((schema) => ({ kind: "createSchema", phase: "schemas", summary: `Create the schema ${schema}`, schema }));
}

export function changeEnums({ enums, removedEnums, options }: Changes): SchemaOperation[] {
  return enums.flatMap((pair, index): SchemaOperation[] => {
    const { before, after } = pair;
    if (removedEnums.includes(after)) return after.type && !after.adopted ? dropEnum(after.type, index, enums) : [];
    if (before?.type && changesInPlace(pair, options)) return changeEnumValues(before.type, before, after, options);
    return [
      ...(before?.type ? replaceEnum(before.type, index) : []),
      ...(after.type ? [createEnum(after.type, after)] : []),
    ];
  });
}

function createEnum(type: QualifiedName, { values }: EnumLayout): SchemaOperation {
  const summary = `Create the enum type ${displayName(type)}`;
  return { kind: "createEnum", phase: "createEnums", summary, type, values: values.map(({ stored }) => stored) };
}

/** A new type may need the name at once, but the old type can be dropped only after its columns are converted. */
function replaceEnum(type: QualifiedName, index: number): SchemaOperation[] {
  const temporary = { schema: type.schema, name: `espalier_replaced_${index + 1}` };
  const subject = `the old enum type ${displayName(type)}`;
  return [
    {
      kind: "renameEnum",
      phase: "freeNames",
      summary: `Move ${subject} aside`,
      breaking: true,
      from: type,
      to: temporary,
    },
    { kind: "dropEnum", phase: "dropEnums", summary: `Drop ${subject}`, type: temporary, unlessUsed: false },
  ];
}

function dropEnum(type: QualifiedName, index: number, enums: readonly Pair<EnumLayout>[]): SchemaOperation[] {
  const nameIsReused = enums.some(
    ({ after }) => !after.unmapped && after.type && nameKey(after.type) === nameKey(type),
  );
  if (nameIsReused) return replaceEnum(type, index);
  const summary = `Drop the enum type ${displayName(type)}, unless something else uses it`;
  return [{ kind: "dropEnum", phase: "dropEnums", summary, type, unlessUsed: true }];
}

function changeEnumValues(
  type: QualifiedName,
  before: EnumLayout,
  after: EnumLayout,
  options: DiffOptions,
): SchemaOperation[] {
  const matches = matchEnumValues(before, after, options);
  const renames = changedNames([...matches].map(([old, next]) => ({ from: old.stored, to: next.stored })));
  const operations = renameInOrder(renames, (rename, names) => ({
    kind: "renameEnumValue",
    phase: "enumValues",
    summary: `Rename the value ${rename.from} of ${displayName(type)} to ${rename.to}`,
    breaking: true,
    type,
    ...names,
  }));
  const existing = new Set(matches.values());
  after.values.forEach((value, index) => {
    if (existing.has(value)) return;
    operations.push({
      kind: "addEnumValue",
      phase: "enumValues",
      summary: `Add the value ${value.stored} to ${displayName(type)}`,
      type,
      modelName: after.modelName,
      value: value.stored,
      next: after.values.slice(index).find((each) => existing.has(each))?.stored,
    });
  });
  return operations;
}

export function dropTables({ removedTables }: Changes): SchemaOperation[] {
  return removedTables.flatMap(({ before: table, requested, nameIsNeeded }): SchemaOperation[] => {
    // Until the table is dropped, its foreign keys would block changes to other tables, and its indexes keep their names.
    const blocking = table.constraints.filter(
      ({ kind, adopted }) => kind === "foreign key" || (!nameIsNeeded && !adopted && kind !== "check"),
    );
    const subject = displayName(table);
    const hint = `Choose another name, or drop it with "migrate new --drop ${subject}".`;
    const notes = requested
      ? { summary: `Drop the table ${subject} and all its rows`, breaking: true }
      : {
          summary: `Drop the table ${subject} if it is empty, since a renamed table needs its name`,
          caution: `It fails if the table holds rows. ${hint}`,
          failIfUsed: `The table ${subject} holds rows, and a renamed table needs its name. ${hint}`,
        };
    const phase = nameIsNeeded ? "freeNames" : "dropTables";
    return [
      ...blocking.map((constraint) => dropConstraint(table, constraint)),
      { kind: "dropTable", phase, table, hasHistory: table.hasHistory ?? false, ...notes },
    ];
  });
}

interface Move extends Rename<QualifiedName> {
  /** Undefined for an enum type. */
  readonly table?: TableLayout;
}

/** Tables and enum types share a namespace, so they are renamed and moved between schemas together. */
export function renameTablesAndEnums({ tables, enums, options }: Changes): SchemaOperation[] {
  const moves = [
    ...tables.flatMap(({ before, after }): Move | [] => (before ? { from: before, to: after, table: before } : [])),
    ...enums.flatMap((pair): Move | [] => {
      const [from, to] = [pair.before?.type, pair.after.type];
      return from && to && changesInPlace(pair, options) ? { from, to } : [];
    }),
  ].filter(({ from, to }) => nameKey(from) !== nameKey(to));

  const sources = new Set(moves.map(({ from }) => nameKey(from)));
  // Changing both the schema and the name takes two statements, and the name between them may be in use.
  const indirect = moves.filter(
    ({ from, to }) => sources.has(nameKey(to)) || (from.schema !== to.schema && from.name !== to.name),
  );
  const temporary = (move: Move) => ({ schema: move.from.schema, name: temporaryName(indirect.indexOf(move)) });
  return [
    ...indirect.map((move) => ({ ...moveTo(move, move.from, temporary(move)), ...movedAside(displayName(move.from)) })),
    ...moves.filter((move) => !indirect.includes(move)).map((move) => moveTo(move, move.from, move.to)),
    ...indirect.map((move) => moveTo(move, temporary(move), move.to)),
  ];
}

function moveTo({ table, ...move }: Move, from: QualifiedName, to: QualifiedName): SchemaOperation {
  return {
    ...(table ? { kind: "renameTable", hasHistory: table.hasHistory ?? false } : { kind: "renameEnum" }),
    phase: "renameTables",
    summary: `Rename the ${table ? "table" : "enum type"} ${displayName(move.from)} to ${displayName(move.to)}`,
    breaking: true,
    from: { schema: from.schema, name: from.name },
    to: { schema: to.schema, name: to.name },
  };
}

export function changedNames<T extends Rename>(renames: readonly T[]): T[] {
  return renames.filter(({ from, to }) => from !== to);
}

/** Orders renames within one namespace. One whose new name is still in use goes by way of a temporary name. */
export function renameInOrder<T extends Rename>(
  renames: readonly T[],
  operation: (rename: T, names: Rename) => SchemaOperation,
): SchemaOperation[] {
  const sources = new Set(renames.map(({ from }) => from));
  const blocked = renames.filter(({ to }) => sources.has(to));
  return [
    ...blocked.map((each, index) => ({
      ...operation(each, { from: each.from, to: temporaryName(index) }),
      ...movedAside(each.from),
    })),
    ...renames
      .filter((each) => !blocked.includes(each))
      .map((each) => operation(each, { from: each.from, to: each.to })),
    ...blocked.map((each, index) => operation(each, { from: temporaryName(index), to: each.to })),
  ];
}

function temporaryName(index: number): string {
  return `espalier_renaming_${index + 1}`;
}

function movedAside(name: string): Pick<SchemaOperation, "summary" | "breaking"> {
  return { summary: `Move ${name} aside, to free its name`, breaking: false };
}

/** The tables of a schema share the names of keys and indexes, so all of them are renamed together. */
export function renameConstraints({ tables }: Changes): SchemaOperation[] {
  const renames = tables.flatMap(({ after: table, constraints }) =>
    constraints.pairs.flatMap(({ before, after }) =>
      before ? { table, constraint: after, from: before.name, to: after.name } : [],
    ),
  );
  return renameInOrder(changedNames(renames), ({ table, constraint, from, to }, names) => ({
    kind: "renameConstraint",
    phase: "renameColumns",
    summary: `Rename the ${constraint.kind} ${from} to ${to}`,
    table,
    constraint,
    ...names,
  }));
}

export function changeConstraints(table: TableChange, changes: Changes): SchemaOperation[] {
  const { before, after, constraints } = table;
  const added = constraints.pairs.filter((pair) => !pair.before).map((pair) => pair.after);
  if (!before) return added.filter(({ kind }) => kind === "foreign key").map((each) => addConstraint(after, each));
  const rebuilds: Rebuild[] = [];
  for (const old of constraints.removed) {
    const next = added.find(
      (each) => !rebuilds.some((rebuild) => rebuild.after === each) && continues(each, old, table, changes.options),
    );
    const id = `${changes.tables.indexOf(table) + 1}_${rebuilds.length + 1}`;
    if (next) rebuilds.push({ id, before: old, after: next, table: after });
  }
  return [
    ...constraints.removed.map((each) => ({
      ...dropConstraint(before, each),
      rebuild: rebuilds.find((rebuild) => rebuild.before === each),
    })),
    ...added.map((each) => ({
      ...addConstraint(after, each),
      rebuild: rebuilds.find((rebuild) => rebuild.after === each),
      caution: newTargetCaution(table, each, changes) ?? stricterKeyCaution(table, each),
    })),
  ];
}

/** Whether an added constraint takes the place of a dropped one. */
function continues(
  added: ConstraintLayout,
  old: ConstraintLayout,
  table: TableChange,
  { syntax }: DiffOptions,
): boolean {
  if (added.kind !== old.kind || hasOptions(added) || hasOptions(old)) return false;
  const rename = (name: string): string => newColumnName(table, name) ?? name;
  if (added.kind === "check" && old.kind === "check")
    return added.name === old.name || added.sql === syntax.renameColumns(old.sql, rename);
  const [columns, oldColumns] = [constraintColumns(added, syntax), constraintColumns(old, syntax).map(rename)];
  return added.kind === "primary key" || String(columns.toSorted()) === String(oldColumns.toSorted());
}

function addConstraint(table: TableLayout, constraint: ConstraintLayout): SchemaOperation {
  const phase = constraint.kind === "foreign key" ? "foreignKeys" : "keys";
  return { kind: "addConstraint", phase, summary: `Add the ${describe(table, constraint)}`, table, constraint };
}

function dropConstraint(table: TableLayout, constraint: ConstraintLayout): SchemaOperation {
  const phase = constraint.kind === "foreign key" ? "dropForeignKeys" : "loosen";
  return { kind: "dropConstraint", phase, summary: `Drop the ${describe(table, constraint)}`, table, constraint };
}

function describe(table: TableLayout, constraint: ConstraintLayout): string {
  if (constraint.kind === "check") return `check (${constraint.sql}) on ${displayName(table)}`;
  const start = `${constraint.kind} on ${displayName(table)} (${constraint.columns.join(", ")})`;
  if (constraint.kind !== "foreign key") return start + describeOptions(constraint);
  const action = constraint.onDelete === "RESTRICT" ? "" : `, on delete ${constraint.onDelete}`;
  return `${start} to ${displayName(constraint.target)}${action}`;
}

function describeOptions(constraint: KeyLayout | IndexLayout): string {
  const own =
    constraint.kind === "index"
      ? [constraint.using && `, using ${constraint.using}`]
      : [constraint.ignoreCase && ", ignoring case", constraint.deferred && ", deferred"];
  return [...own, constraint.where && `, where ${constraint.where}`].join("");
}

/** Migrations drop no adopted key, so it would go on refusing what the new one allows. */
function stricterKeyCaution({ constraints }: TableChange, added: ConstraintLayout): string | undefined {
  if (added.kind !== "unique key" || (added.where === undefined && !added.deferred)) return undefined;
  const stricter = constraints.pairs.find(
    ({ after }) =>
      after.kind === "unique key" &&
      after.adopted &&
      !hasOptions(after) &&
      String(after.columns.toSorted()) === String(added.columns.toSorted()),
  );
  return stricter && `The stricter key ${stricter.after.name} stays, since Espalier did not make it. Drop it yourself.`;
}

/** Stored keys that happen to exist in the new target too would pass the foreign key, and link to the wrong rows. */
function newTargetCaution(
  table: TableChange,
  added: ConstraintLayout,
  { tablesByOldName }: Changes,
): string | undefined {
  if (added.kind !== "foreign key") return undefined;
  const replaced = table.constraints.removed
    .filter((each) => each.kind === "foreign key")
    .find(({ columns }) => columns.every((name) => added.columns.includes(newColumnName(table, name) ?? "")));
  const target = replaced && (tablesByOldName.get(nameKey(replaced.target))?.after ?? replaced.target);
  if (!target || nameKey(target) === nameKey(added.target)) return undefined;
  return `The stored keys name rows of ${displayName(target)}, and will name rows of ${displayName(added.target)}. If you renamed the type, give it @renamed.`;
}

export function createAuditLog({ tables, options }: Changes): SchemaOperation[] {
  const isNeeded = tables.some(({ after }) => after.audited) && !tables.some(({ before }) => before?.hasHistory);
  const summary = `Create the audit log, ${options.syntax.auditLog}`;
  return isNeeded ? [{ kind: "createAuditLog", phase: "audit", summary }] : [];
}

export function changeAudit(change: TableChange, { resetAudit }: DiffOptions): SchemaOperation[] {
  const { before, after: table } = change;
  const [recorded, record] = [before, table].map((each) => (each?.audited ? auditedColumns(each) : undefined));
  const rekey = rekeyHistory(change);
  const isStale = before !== undefined && (resetAudit?.has(nameKey(before)) ?? false);
  if (!isStale && JSON.stringify(recorded) === JSON.stringify(record) && rekey.length === 0) return [];

  const subject = displayName(table);
  const dropExisting = isStale || (before?.hasHistory ?? before?.adopted ?? false);
  const triggers = { kind: "setAuditTriggers", phase: "audit", table, dropExisting } as const;
  if (!record) {
    return recorded || isStale
      ? [{ ...triggers, summary: `Stop auditing ${subject}, and keep its records` }, ...rekey]
      : rekey;
  }
  const summary = recorded ? `Update the columns in the audit triggers of ${subject}` : `Audit ${subject}`;
  if (rekey.length === 0) return [{ ...triggers, summary, record }];
  // Auditing pauses until the new key is filled, since a record could be filed under neither key before that.
  return [
    { ...triggers, summary: `Pause auditing ${subject}` },
    ...rekey,
    { ...triggers, phase: "keys", summary, dropExisting: false, record },
  ];
}

function rekeyHistory(change: TableChange): SchemaOperation[] {
  const { before, after: table } = change;
  if (!before?.hasHistory) return [];
  const oldKey = primaryKeyColumns(before).map((name) => nameDuringBackfill(change, name));
  const to = primaryKeyColumns(table);
  if (to.length === 0 || JSON.stringify(oldKey) === JSON.stringify(to)) return [];
  const from = oldKey.length > 0 && oldKey.every((name) => name !== undefined) ? oldKey : undefined;
  const summary = `File the audit records of ${displayName(table)} under its new key`;
  return [{ kind: "rekeyHistory", phase: "keys", summary, table, from, to }];
}
