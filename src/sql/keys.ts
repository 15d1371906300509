import { arrayText, join, param, sql, type Sql } from "../common/sql";
import { KEYS } from "../plan/inputs";
import type { FieldExpression } from "../plan/rows";
import { valueSql } from "./condition";
import { aliasAt, KnownRow, ourColumn, ours, type Row } from "./table";

/** The texts of a key's values. */
export type KeyTexts = readonly (string | null)[];

/** The keys of a batch, as an item of `FROM` that gives them in their order. */
export function keysSql(fields: readonly FieldExpression[]): { row: Row; from: Sql; matches: (other: Row) => Sql } {
  const alias = aliasAt("k", 0);
  const arrays = fields.map((_, index) => {
    const column = param((bindings) =>
      arrayText((bindings[KEYS] as readonly KeyTexts[]).map((key) => key[index] ?? null)),
    );
    // Hidden from the planner, which would otherwise plan again for every count of keys.
    return sql`(SELECT ${column}::text[])`;
  });
  const values = fields.map(
    ({ field, form }, index) => [field.name, form.operand(ourColumn({ alias }, index))] as const,
  );
  const row = new KnownRow(alias, 0, new Map(values));
  return {
    row,
    from: sql`unnest(${join(arrays)}) ${alias}(${join(fields.map((_, index) => ours(index)))})`,
    matches: (other) =>
      join(
        fields.map((field) => sql`${valueSql(field, other)} = ${row.read(field)}`),
        " AND ",
      ),
  };
}
