// What start-up learns about a column. An existing table may have any character set, and narrower types than the model.

import type { ColumnFormat, Model } from "../../../core/model/model";
import { actualColumns } from "../../common/actual-columns";
import type { Connections } from "../../portable/database";
import { join, param, sql, statement } from "../../portable/sql";
import { typeAnswers } from "../../portable/values/column-types";
import { MYSQL_TYPES, membersOf } from "./column-types";

export interface ActualColumn {
  readonly format: ColumnFormat;
  readonly notNull: boolean;
  readonly charset?: string;
  readonly collation?: string;
  /** How deep the server lets JSON nest. */
  readonly maxJsonDepth: number;
}

export const MAX_JSON_DEPTH = { mysql: 100, mariadb: 31 };

export const columns = actualColumns<ActualColumn>();

const { parseType } = typeAnswers(MYSQL_TYPES);

export async function inspectColumns(connections: Connections, { entities }: Model): Promise<void> {
  const names = [...new Set(entities.map(({ table }) => table.name))];
  const schemas = [...new Set(entities.map(({ table }) => table.schema))];
  if (names.length === 0) return;
  const session = connections.session({ mode: "single" });
  const found = new Map<string, ActualColumn>();
  try {
    for (const schema of schemas) {
      const query = sql`SELECT table_name, column_name, CAST(column_type AS CHAR), is_nullable, character_set_name, collation_name
        FROM information_schema.columns
        WHERE table_schema = ${schema === undefined ? sql`database()` : param(schema)} AND table_name IN (${join(names.map(param))})`;
      for (const row of (await session.query(statement(query))).rows) {
        const [table, name = "", type = "", nullable, charset, collation] = row.map((cell) => cell?.toString());
        found.set(JSON.stringify([schema, table, name.toLowerCase()]), {
          format: formatOf(type, connections),
          notNull: nullable === "NO",
          charset,
          collation,
          maxJsonDepth: MAX_JSON_DEPTH[connections.product === "mariadb" ? "mariadb" : "mysql"],
        });
      }
    }
  } finally {
    await session.rollback();
  }
  for (const { table, fields } of entities) {
    for (const { source } of fields) {
      if (source.kind !== "column") continue;
      const column = (name: string) => found.get(JSON.stringify([table.schema, name, source.name.toLowerCase()]));
      // A server may keep the names of tables in lower case.
      columns.record(source, column(table.name) ?? column(table.name.toLowerCase()));
    }
  }
}

function formatOf(type: string, { product }: Connections): ColumnFormat {
  if (type === "uuid" && product === "mariadb") return { type: NATIVE_UUID };
  const format = (membersOf(type) ? undefined : parseType(type.replace(/ ?\/\*.*/, ""))) ?? { type };
  return ["datetime", "timestamp", "time"].includes(format.type) ? { precision: 0, ...format } : format;
}

/** MariaDB's own type, as opposed to the `uuid` of a model, which is a char(36). */
export const NATIVE_UUID = "native uuid";
