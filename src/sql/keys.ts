import { arrayText, join, param, sql, type Sql } from "../common/sql";
import { KEYS } from "../plan/inputs";
import type { FieldExpression } from "../plan/rows";
import { valueSql } from "./condition";
import { cellPositions, cellTexts, passedKeySql } from "./passed-keys";
import { aliasAt, KnownRow, ourColumn, ours, type Row } from "./table";

/** The texts of a key's values. */
export type KeyTexts = readonly (string | null)[];

/** The keys of a batch, as an item of `FROM` that gives them in their order. See `Keyed.afterWrite`. */
export function keysSql(
  fields: readonly FieldExpression[],
  mayBePassed = false,
): { row: Row; from: Sql; matches: (other: Row) => Sql } {
  const alias = aliasAt("k", 0);
  const array = (type: Sql, index: number, toTexts: typeof cellTexts): Sql => {
    const column = param((bindings) =>
      arrayText(toTexts((bindings[KEYS] as readonly KeyTexts[]).map((key) => key[index]))),
    );
    // Hidden from the planner, which would otherwise plan again for every count of keys.
    return sql`(SELECT ${column}::${type}[])`;
  };
  const arrays = [
    ...fields.map((_, index) => array(sql`text`, index, cellTexts)),
    ...(mayBePassed ? fields.map((_, index) => array(sql`int`, index, cellPositions)) : []),
  ];
  const values = fields.map(({ field, form }, index) => {
    const text = ourColumn({ alias }, index);
    return [
      field.name,
      form.operand(mayBePassed ? passedKeySql(text, ourColumn({ alias }, fields.length + index)) : text),
    ] as const;
  });
  const row = new KnownRow(alias, 0, new Map(values));
  return {
    row,
    from: sql`unnest(${join(arrays)}) ${alias}(${join(arrays.map((_, index) => ours(index)))})`,
    matches: (other) =>
      join(
        fields.map((field) => sql`${valueSql(field, other)} = ${row.read(field)}`),
        " AND ",
      ),
  };
}
