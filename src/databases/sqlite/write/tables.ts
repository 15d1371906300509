// Reads what writes need to know of a SQLite file's tables.

import { groupBy } from "../../../core/common/util";
import type { PortableSession } from "../../portable/database";
import { isOwnObject } from "../../portable/schema/catalog/statements";
import { textsOf } from "../../portable/schema/session";
import { sql, type Sql } from "../../portable/sql";
import type { ForeignKey, FoundColumn, FoundTable } from "../../portable/write/tables";
import { defaultSql } from "../schema/catalog/read-column";

export async function readTables(session: Pick<PortableSession, "query">): Promise<FoundTable[]> {
  /** Groups the rows by their first cell, which is the table's name. */
  const read = async (query: Sql) => groupBy(await textsOf(session, query), ([table]) => table?.toLowerCase());
  // A virtual table or a view may need a module or a function that only its own program has.
  const tables = sql`(SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0) t`;
  const objects = await read(sql`SELECT tbl_name, type, name, sql FROM sqlite_schema WHERE type <> 'index'`);
  const columns = await read(
    sql`SELECT t.name, c.name, c.type, c.dflt_value, c.pk FROM ${tables}, pragma_table_xinfo(t.name) c`,
  );
  const indexes = await read(sql`SELECT t.name, i.name, c.name, i.origin
    FROM ${tables}, pragma_index_list(t.name) i, pragma_index_info(i.name) c WHERE i."unique" ORDER BY c.seqno`);
  const links = await read(sql`SELECT t.name, k.id, k."table", k."from",
      coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1)), k.on_delete, k.on_update
    FROM ${tables}, pragma_foreign_key_list(t.name) k ORDER BY k.seq`);

  return [...objects].flatMap(([key, own]): FoundTable | [] => {
    const [, type, name, definition = ""] = own.find(([, type]) => type !== "trigger") ?? [];
    if (name === undefined) return [];
    const ownColumns = columns.get(key) ?? [];
    const ownIndexes = indexes.get(key) ?? [];
    const hasRowidKey = !ownIndexes.some(([, , , origin]) => origin === "pk");
    const columnOf = ([, column = "", declared = "", given, position]: (string | undefined)[]): [
      string,
      FoundColumn,
    ] => {
      const isIdentity = hasRowidKey && position === "1";
      const rights = { canSelect: true, canInsert: true, canUpdate: true };
      return [
        column.toLowerCase(),
        {
          type: declared.toLowerCase(),
          default: defaultSql(given),
          hasDefault: isIdentity || given !== undefined,
          isIdentity,
          ...rights,
        },
      ];
    };
    const foreignKeys = [...groupBy(links.get(key) ?? [], ([, id]) => id).values()].map((parts): ForeignKey => {
      const [, , target = "", , , onDelete = "", onUpdate = ""] = parts[0] ?? [];
      return {
        columns: parts.map((part) => part[3] ?? ""),
        target: { name: target },
        references: parts.map((part) => part[4] ?? ""),
        onDelete,
        onUpdate,
        isDeferred: /\bdeferred\b/i.test(definition),
      };
    });
    return {
      name,
      isNamed: (other) => other.name.toLowerCase() === key,
      isTransactional: true,
      isWrittenByTriggers: type === "view",
      canLock: true,
      resolvesConflicts: /\bconflict\s+(replace|ignore|rollback|fail)\b/i.test(definition),
      columns: new Map(ownColumns.map(columnOf)),
      uniqueKeys: new Map(
        [...groupBy(ownIndexes, ([, index = ""]) => index)].map(([index, parts]) => [
          index,
          parts.flatMap((part) => part[2] ?? []),
        ]),
      ),
      foreignKeys,
      triggers: own.flatMap(([, kind, trigger = "", text = ""]) =>
        kind === "trigger" && !isOwnObject(trigger) ? text.slice(Math.max(0, text.search(/\bbegin\b/i))) : [],
      ),
    };
  });
}
