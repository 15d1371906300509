// Reads whole tables from one snapshot. These databases have no cursors, so each batch starts after the last one's key.

import { familyOf } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import type { AuditRow, CopyScope, CopySource, CopyTable, Row, Scan } from "../../../engine/data/data-dialect";
import { displayName } from "../../../engine/migrate/layout/layout";
import { batchRows } from "../../common/copy";
import type { PortableSession, ResultRow } from "../database";
import { AUDIT_LOG, firstValidText, recordedCells } from "../schema/audit";
import { rowsOf } from "../schema/session";
import { EMPTY, join, name, raw, sql, statement, type Sql } from "../sql";
import { momentText } from "../values/moments";
import type { Values } from "../values/values";
import { plainKeyPart, tableName, type DataSyntax, type KeyPart } from "./syntax";

export const LOG_COLUMNS = [
  "id",
  "format",
  "table_name",
  "at",
  "action",
  "actor",
  "request_id",
  "before",
  "after",
  "row_key",
];

/** What to select from a table that is called `stored`, and how to make an item of it. */
export interface Selection<Item> {
  readonly list: readonly Sql[];
  itemOf(cells: ResultRow): Item;
}

export function rowSelection(syntax: DataSyntax, values: Values, { columns }: CopyTable): Selection<Row> {
  const readers = columns.map(({ form }) => form && values.of(form));
  return {
    list: columns.map((column, index) => {
      const stored = name("stored", column.catalog.name);
      return readers[index]?.selectStored(stored) ?? syntax.selectRaw?.(column, stored) ?? stored;
    }),
    itemOf: (cells) =>
      readers.map((reader, index) => (reader ? reader.text(cells[index] ?? null) : (cells[index] ?? null))),
  };
}

export function sourceOn(session: PortableSession, syntax: DataSyntax, { tables }: CopyScope): CopySource {
  const values = syntax.values(session.product);
  const names = new Map(tables.map((table) => [displayName(table.name), table.name]));

  function auditRow(cells: ResultRow): AuditRow {
    const [id = "", format = "", table = "", at = "", action = "", actor, requestId, ...json] = cells.map((cell) =>
      cell?.toString(),
    );
    const [before, after, key] = json.map((text): unknown => JSON.parse(text ?? "null"));
    return {
      id,
      format,
      table: names.get(table) ?? { name: table },
      key: key as AuditRow["key"],
      at: momentText(at, "zoned") ?? at,
      action,
      actor: actor ?? null,
      requestId: requestId ?? null,
      before: before as AuditRow["before"],
      after: after as AuditRow["after"],
    };
  }

  return {
    async rows(table) {
      const columns = table.columns.map(({ catalog }) => catalog.name);
      return scan(
        session,
        tableName(table),
        columns,
        await syntax.scanKey(session, table),
        rowSelection(syntax, values, table),
      );
    },
    async history() {
      if (!(await syntax.tableExists(session, AUDIT_LOG))) return undefined;
      const selection = { list: LOG_COLUMNS.map((column) => name("stored", column)), itemOf: auditRow };
      return scan(session, name(AUDIT_LOG), ["before", "after"], [plainKeyPart("id")], selection);
    },
    textOfRecorded(form, recorded) {
      const cells = recordedCells(recorded, familyOf(form.spec));
      return firstValidText(values.of(form), cells, recorded);
    },
    lastKey: (table) => syntax.lastKey(session, table),
    sequences: () => Promise.resolve([]),
  };
}

async function scan<Item>(
  session: PortableSession,
  table: Sql,
  measured: readonly string[],
  key: readonly KeyPart[],
  selection: Selection<Item>,
): Promise<Scan<Item>> {
  const sizes = measured.map((column) => sql`max(length(${name(column)}))`);
  const [measures] = await rowsOf(session, sql`SELECT ${join([sql`count(*)`, ...sizes])} FROM ${table}`);
  const [count, ...largest] = defined(measures, "a count");
  const size = batchRows(largest);
  const select = sql`SELECT ${join([...selection.list, ...key.map((part) => part.select)])} FROM ${table} AS ${name("stored")}`;
  const limit = raw(` LIMIT ${size}`);

  async function* batches(): AsyncGenerator<Item[]> {
    let last: ResultRow | undefined;
    for (let offset = 0; offset < Number(count); offset += size) {
      // Without a key, the order is that of the storage, which a snapshot does not change.
      const slice =
        key.length === 0
          ? sql`${limit} OFFSET ${raw(String(offset))}`
          : sql`${last ? sql` WHERE ${isAfter(key, last)}` : EMPTY} ORDER BY ${join(key.map((part) => part.column))}${limit}`;
      const { rows } = await session.query(statement(sql`${select}${slice}`), { prepare: key.length > 0 });
      if (rows.length === 0) return;
      last = rows.at(-1)?.slice(selection.list.length);
      yield rows.map((cells) => selection.itemOf(cells));
    }
  }
  return { count: Number(count), batches: batches() };
}

/** MySQL uses no index for a comparison of rows, and SQLite needs the bound on the first column. */
function isAfter([first, ...rest]: readonly KeyPart[], [cell = null, ...cells]: ResultRow): Sql {
  const part = defined(first, "a key");
  const beyond = sql`${part.column} > ${part.operand(cell)}`;
  return rest.length === 0
    ? beyond
    : sql`${part.column} >= ${part.operand(cell)} AND (${beyond} OR ${isAfter(rest, cells)})`;
}
