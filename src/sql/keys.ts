import { arrayText, EMPTY, join, param, sql, type Sql } from "../common/sql";
import { KEYS } from "../plan/inputs";
import type { FieldExpression } from "../plan/rows";
import { valueSql } from "./condition";
import { cellPositions, cellTexts, passedKeySql } from "./passed-keys";
import { aliasAt, KnownRow, ourColumn, ours, type Row } from "./table";

/** The texts of a key's values. */
export type KeyTexts = readonly (string | null)[];

/** The keys of a batch, as an item of `FROM` that gives them in their order. `mayBePassed` is for `Keyed.afterWrite`. */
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
    matches: (other) => matching(fields, row, other),
  };
}

/** The test for the one key of a write's result, which needs no `FROM` of its own. */
export function oneKeySql(fields: readonly FieldExpression[], other: Row): Sql {
  const part = (index: number, toTexts: typeof cellTexts): Sql =>
    param((bindings) => toTexts([(bindings[KEYS] as readonly KeyTexts[])[0]?.[index]])[0] ?? null);
  const values = fields.map(({ field, form }, index) => {
    const text = passedKeySql(sql`${part(index, cellTexts)}::text`, sql`${part(index, cellPositions)}::int`);
    return [field.name, form.operand(text)] as const;
  });
  return matching(fields, new KnownRow(EMPTY, 0, new Map(values)), other);
}

function matching(fields: readonly FieldExpression[], key: Row, other: Row): Sql {
  return join(
    fields.map((field) => sql`${valueSql(field, other)} = ${key.read(field)}`),
    " AND ",
  );
}
