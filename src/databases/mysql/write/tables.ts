// Reads what writes need to know of the tables from information_schema, which shows only what this user has a right to.

import { groupBy } from "../../../core/common/util";
import type { QualifiedName } from "../../../core/model/model";
import { DatabaseError, type PortableSession } from "../../portable/database";
import { isOwnObject } from "../../portable/schema/catalog/statements";
import { textsOf } from "../../portable/schema/session";
import { join, param, quoteName, raw, sql } from "../../portable/sql";
import type { ForeignKey, FoundColumn, FoundTable } from "../../portable/write/tables";
import { withPlainStrings } from "../schema/catalog/expressions";
import { quoteText } from "../sql";

type Cells = (string | undefined)[];

export async function readTables(
  session: Pick<PortableSession, "query">,
  names: readonly QualifiedName[],
  isMariadb: boolean,
): Promise<FoundTable[]> {
  const [home, foldsCase] = (await textsOf(session, sql`SELECT DATABASE(), @@lower_case_table_names`))[0] ?? [];
  const keyOf = (schema = home, name = ""): string =>
    JSON.stringify([schema, name].map((part) => (foldsCase === "0" ? part : part?.toLowerCase())));
  const schemas = join(
    [...new Set([home, ...names.map(({ schema }) => schema)])].flatMap((schema) =>
      schema === undefined ? [] : param(schema),
    ),
  );
  /** Groups the rows of a catalog table by the table that they describe. */
  const read = async (columns: string, from: string, [schema, table] = ["table_schema", "table_name"], rest = "") => {
    const rows = await textsOf(
      session,
      sql`SELECT ${raw(`${schema}, ${table}, ${columns} FROM information_schema.${from} WHERE ${schema}`)} IN (${schemas}) ${raw(rest)}`,
    );
    const groups = groupBy(rows, ([schema, table]) => keyOf(schema, table));
    return (key: string): Cells[] => groups.get(key)?.map((row) => row.slice(2)) ?? [];
  };
  const tables = await textsOf(
    session,
    sql`SELECT table_schema, table_name, table_type, engine FROM information_schema.tables WHERE table_schema IN (${schemas})`,
  );
  const safeEngines = (
    await textsOf(session, sql`SELECT engine FROM information_schema.engines WHERE transactions = 'YES'`)
  ).flat();
  const views = await read("view_definition", "views");
  const columns = await read("column_name, column_type, column_default, is_nullable, extra, privileges", "columns");
  const indexes = await read(
    "index_name, column_name",
    "statistics",
    undefined,
    "AND non_unique = 0 ORDER BY seq_in_index",
  );
  const links = await read(
    "constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name",
    "key_column_usage",
    undefined,
    "AND referenced_table_name IS NOT NULL ORDER BY ordinal_position",
  );
  const triggers = await read("trigger_name, action_statement", "triggers", [
    "event_object_schema",
    "event_object_table",
  ]);

  // A view cannot roll back if a table or a view behind it cannot.
  const withoutRollback = new Set(
    tables.filter(([, , type, engine]) => type !== "VIEW" && !safeEngines.includes(engine)),
  );
  for (const [, name = ""] of withoutRollback) {
    for (const view of tables)
      if (views(keyOf(view[0], view[1]))[0]?.[0]?.includes(`.${quoteName(name)}`)) withoutRollback.add(view);
  }
  const namesWithoutRollback = new Set([...withoutRollback].map(([, name]) => name?.toLowerCase()));

  const found: FoundTable[] = [];
  for (const table of tables) {
    const [schema, name = "", type] = table;
    const key = keyOf(schema, name);
    const own = new Map(
      columns(key).map((cells) => [cells[0]?.toLowerCase() ?? "", columnOf(cells, type === "VIEW", isMariadb)]),
    );
    const bodies = triggers(key).flatMap(([trigger = "", body = ""]) => (isOwnObject(trigger) ? [] : body));
    const isUsed = names.some((other) => keyOf(other.schema, other.name) === key);
    found.push({
      schema: schema === home ? undefined : schema,
      name,
      isNamed: (other) => keyOf(other.schema, other.name) === key,
      isTransactional: !withoutRollback.has(table),
      canLock: !isUsed || isMariadb || (await canLock(session, [schema ?? "", name])),
      columns: own,
      uniqueKeys: new Map(
        [...groupBy(indexes(key), ([index = ""]) => index)].map(([index, parts]) => [
          index,
          parts.flatMap(([, column]) => column ?? []),
        ]),
      ),
      foreignKeys: [...groupBy(links(key), ([constraint]) => constraint).values()].map(foreignKeyOf),
      triggers: bodies,
      writesWithoutRollback: bodies.some((body) =>
        body
          .toLowerCase()
          .split(/[^\p{L}\p{N}_$]+/u)
          .some((word) => word === "call" || namesWithoutRollback.has(word)),
      ),
    });
  }
  return found;
}

/** MySQL lets a user lock rows only with a right to write the whole table. */
async function canLock(session: Pick<PortableSession, "query">, name: readonly string[]): Promise<boolean> {
  try {
    await textsOf(session, raw(`SELECT 1 FROM ${name.map(quoteName).join(".")} LIMIT 0 FOR UPDATE`));
    return true;
  } catch (error) {
    if (error instanceof DatabaseError) return false;
    throw error;
  }
}

function columnOf(
  [, type = "", given, nullable, extra = "", privileges = ""]: Cells,
  inView: boolean,
  isMariadb: boolean,
): FoundColumn {
  const isIdentity = extra.includes("auto_increment");
  let expression = isMariadb && given === "NULL" ? undefined : given;
  if (!isMariadb && given !== undefined) expression = defaultSql(given, type, extra);
  const hasDefault = isIdentity || inView || expression !== undefined;
  return {
    type: type.toLowerCase(),
    default: expression,
    hasDefault,
    isIdentity,
    inventsValue: !hasDefault && nullable === "NO" && type.startsWith("enum") && !extra.includes("GENERATED"),
    canSelect: privileges.includes("select"),
    canInsert: privileges.includes("insert"),
    canUpdate: privileges.includes("update"),
  };
}

/** MySQL gives a constant without quotes, and an expression as its bytes, with a backslash before each quote. */
function defaultSql(given: string, type: string, extra: string): string {
  if (!extra.includes("DEFAULT_GENERATED")) return type.startsWith("bit") ? given : quoteText(given);
  return withPlainStrings(Buffer.from(given.replace(/\\(.)/gs, "$1"), "latin1").toString());
}

function foreignKeyOf(parts: readonly Cells[]): ForeignKey {
  const [name, , schema, target = ""] = parts[0] ?? [];
  return {
    name,
    columns: parts.map(([, column = ""]) => column),
    target: { schema, name: target },
    references: parts.map((part) => part[4] ?? ""),
  };
}
