// The SQL that reads, compares and writes values on MySQL and MariaDB.

import type { Product } from "../../portable/database";
import { join, raw, sql, type Sql } from "../../portable/sql";
import { createValues } from "../../portable/values/create-values";
import { parameterOf, textParameter, typed } from "../../portable/values/operators";
import type { Values } from "../../portable/values/values";
import { inspectColumns } from "./actual-column";
import { bucketSql } from "./buckets";
import { jsonSyntax } from "./json";
import { mysqlStorageSyntax } from "./storage";
import { CASE_COLLATION, LOWER_CASE_HASH, lowerCaseColumn } from "./lower-case";
import { exactText } from "./text";

export function createMysqlValues(product: Product): Values {
  const exact = (value: Sql) => exactText(product, value);
  const lower = (value: Sql) => exact(sql`LOWER(CONVERT(${value} USING utf8mb4) COLLATE ${raw(CASE_COLLATION)})`);
  return createValues({
    ...mysqlStorageSyntax(product),
    ...jsonSyntax(product),
    inspect: inspectColumns,
    bucket: bucketSql,
    concat: (...texts) => sql`CONCAT(${join(texts)})`,
    caseKey: (text) => sql`${raw(LOWER_CASE_HASH[0])}${text}${raw(LOWER_CASE_HASH[1])}`,
    caseKeyColumn: lowerCaseColumn,
    like(value, pattern, storage, anyCase) {
      const parameter = sql`CAST(${textParameter(pattern)} AS CHAR)`;
      if (anyCase) return sql`${lower(value)} LIKE ${lower(parameter)}`;
      if (!storage.exact) return sql`${value} LIKE ${exact(parameter)}`;
      // An index under the column's own collation can find the rows that start as the pattern does.
      const start = (text: string) => `${/^[ !-$&-[\]^`-~]*/.exec(text)?.[0] ?? ""}%`;
      const indexed = sql`${value} LIKE ${typed(storage, parameterOf({ cell: start }, pattern))}`;
      return sql`(${indexed} AND ${storage.exact(value)} LIKE ${exact(parameter)})`;
    },
    textTable(rows, alias, kinds) {
      const names = kinds.map((_, index) => raw(`_key${index}`));
      const columns = names.map(
        (name, index) => sql`${name} LONGTEXT CHARACTER SET utf8mb4 PATH '$[${raw(String(index))}]'`,
      );
      return {
        from: sql`JSON_TABLE(CAST(${rows} AS CHAR), '$[*]' COLUMNS (${join([sql`_ordinal FOR ORDINALITY`, ...columns])})) ${alias}`,
        ordinal: sql`${alias}._ordinal`,
        cells: names.map((name, index) =>
          kinds[index] === "blob" ? sql`UNHEX(${alias}.${name})` : sql`${alias}.${name}`,
        ),
      };
    },
  });
}
