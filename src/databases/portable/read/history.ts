// `Reader.history`: finds the audit records of some rows, and turns their recorded texts into canonical ones.

import { defined } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/util";
import { concreteEntities, familyOf } from "../../../core/api/members";
import type { Entity, Field } from "../../../core/model/model";
import { SCALARS } from "../../../core/scalars";
import { displayName } from "../../../engine/migrate/layout/layout";
import type { HistoryPage, KeyTexts, ReadLimits, StoredAuditRecord } from "../../../engine/read/reader";
import { ReadLimitError, type PortableSession } from "../database";
import type { SqlContext } from "./context";
import { EMPTY, join, name, param, raw, sql, statement, type DriverValue, type Sql } from "../sql";
import { momentText } from "../values/moments";
import { AUDIT_LOG, firstValidText, recordedCells } from "../schema/audit";

/** SQLite takes at most 2,000 columns in a result, and 500 parts in a UNION. */
const BATCH = 500;

const TIMES = SCALARS.DateTime.textForm({});

const COLUMNS = sql`id, format, at, action, actor, request_id, ${name("before")}, ${name("after")}`;

type Side = Record<string, unknown> | null;

export async function readHistory(
  context: SqlContext,
  session: PortableSession,
  entity: Entity,
  keys: readonly KeyTexts[],
  limits: ReadLimits,
  page?: HistoryPage,
): Promise<StoredAuditRecord[]> {
  const rowKeys = await evaluate(
    session,
    keys.map((key) => rowKeySql(context, entity, key)),
  );
  const wanted = rowKeys.map((key, index) => ({ key: String(key), index }));
  const ofTable = sql`${name(AUDIT_LOG)} WHERE table_name = ${param(displayName(entity.table))}`;
  // A record is found by its row's key. Several pages of one row can differ, so there it is found by the key's index.
  const groups = groupBy(wanted, ({ key, index }) => (page ? String(index) : key));

  const found: { keyIndex: number; cells: (string | null)[]; sides: Side[] }[] = [];
  let bytesLeft = limits.responseBytes;
  for (const batch of batchesOf([...groups.values()].flatMap(([first]) => first ?? []))) {
    const records = page
      ? join(
          batch.map(({ key, index }) => pageSql(sql`${ofTable} AND row_key = ${param(key)}`, page, index)),
          " UNION ALL ",
        )
      : sql`SELECT row_key, ${COLUMNS} FROM ${ofTable} AND row_key IN (${join(batch.map(({ key }) => param(key)))})`;
    const query = sql`${records} ORDER BY id${page?.newestFirst ? sql` DESC` : EMPTY}
      LIMIT ${raw(String(Math.min(limits.rows + 1 - found.length, Number.MAX_SAFE_INTEGER)))}`;
    const { rows } = await session.query(statement(query), { prepare: batch.length === 1, maxBytes: bytesLeft });
    for (const [group, ...rest] of rows) {
      const cells = rest.map((cell) => cell?.toString() ?? null);
      for (const { index: keyIndex } of groups.get(String(group)) ?? []) {
        if (found.length > limits.rows) break;
        if ((bytesLeft -= cells.join("").length) < 0) throw new ReadLimitError("responseBytes");
        found.push({ keyIndex, cells, sides: cells.slice(-2).map((json) => JSON.parse(json ?? "null") as Side) });
      }
    }
  }

  await makeCanonical(
    context,
    session,
    entity,
    found.flatMap(({ sides }) => sides.filter((side) => side !== null)),
  );
  return found.map(({ keyIndex, cells: [id, format = null, at, action, actor = null, requestId = null], sides }) => {
    const [before = null, after = null] = sides.map((side) => side && JSON.stringify(side));
    const time = TIMES.fromText(momentText(at ?? "", "zoned") ?? "");
    return { keyIndex, id: id ?? "", format, at: time, action: action ?? "", actor, requestId, before, after };
  });
}

/** `ofRow` selects all the records of the key at `index`. */
function pageSql(ofRow: Sql, { count, newestFirst, sinceCreate, after }: HistoryPage, index: number): Sql {
  const last = after[index] ?? null;
  const rest = last === null ? EMPTY : sql` AND id ${raw(newestFirst ? "<" : ">")} ${param(BigInt(last))}`;
  const since = sinceCreate ? sql` AND id >= (SELECT coalesce(max(id), 0) FROM ${ofRow} AND action = 'CREATE')` : EMPTY;
  const slice = raw(`ORDER BY id${newestFirst ? " DESC" : ""} LIMIT ${count}`);
  return sql`SELECT ${raw(String(index))}, ${COLUMNS} FROM (SELECT ${COLUMNS} FROM ${ofRow}${since}${rest} ${slice}) _page`;
}

function batchesOf<T>(items: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / BATCH) }, (_, at) => items.slice(at * BATCH, (at + 1) * BATCH));
}

async function evaluate(session: PortableSession, expressions: readonly Sql[]): Promise<DriverValue[]> {
  const cells: DriverValue[] = [];
  for (const batch of batchesOf(expressions)) {
    const { rows } = await session.query(statement(sql`SELECT ${join(batch)}`), { prepare: batch.length === 1 });
    cells.push(...(rows[0] ?? []));
  }
  return cells;
}

/** The database spells the key, as it did in the trigger. */
function rowKeySql({ forms, values, syntax }: SqlContext, entity: Entity, key: KeyTexts): Sql {
  const parts = defined(entity.primaryKey, "a primary key").fields.map((field, index) =>
    syntax.recordedText(
      field,
      values.of(forms.of(field)).write(() => key[index] ?? null),
    ),
  );
  return sql`JSON_ARRAY(${join(parts)})`;
}

/** Changes the sides in place. A text that the field's type cannot hold stays as it is. */
async function makeCanonical(
  context: SqlContext,
  session: PortableSession,
  entity: Entity,
  sides: readonly Record<string, unknown>[],
): Promise<void> {
  const fields = new Map<string, Field>();
  for (const field of [entity, ...concreteEntities(entity)].flatMap((each) => each.fields)) {
    if (field.source.kind === "column" && !fields.has(field.source.name)) fields.set(field.source.name, field);
  }
  for (const [column, field] of fields) {
    const holders = sides.filter((side) => Object.hasOwn(side, column) && typeof side[column] === "string");
    const recorded = [...new Set(holders.map((side) => side[column] as string))];
    const texts = await canonicalTexts(context, session, field, recorded);
    const canonical = new Map(recorded.map((text, index) => [text, texts[index]]));
    for (const side of holders) side[column] = canonical.get(side[column] as string);
  }
}

async function canonicalTexts(
  { forms, values }: SqlContext,
  session: PortableSession,
  field: Field,
  recorded: readonly string[],
): Promise<(string | null)[]> {
  const valueSql = values.of(forms.of(field));
  if (!field.transform?.read)
    return recorded.map((text) => firstValidText(valueSql, recordedCells(text, familyOf(field)), text));
  // The records hold the stored values, so `@transform(read:)` has to be applied to them.
  const read = await evaluate(
    session,
    recorded.map((text) => valueSql.selectStored(storedValue(field, text))),
  );
  return recorded.map((text, index) => firstValidText(valueSql, [read[index] ?? null], text));
}

/** A number is written out, since as a parameter it would be text or a double. */
function storedValue({ format, list }: Field, text: string): Sql {
  const [cell = text, number] = recordedCells(text, /blob|binary/.test(format.type) ? "bytes" : "text");
  const isNumber =
    !list && number !== undefined && /int\b|^(integer|decimal|real|double|float|bool|bit|year)/.test(format.type);
  return isNumber && !/^-?\d{19}/.test(text) ? raw(`(${text})`) : param(cell);
}
