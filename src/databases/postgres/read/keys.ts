import { EMPTY, join, param, sql, type Sql } from "../sql";
import { KEYS } from "../../../engine/plan/inputs";
import type { FieldExpression } from "../../../engine/plan/rows";
import { sameKeySql } from "./condition";
import { cellPositions, cellTexts, passedKeySql } from "./passed-keys";
import { aliasAt, KnownRow, addedColumn, addedName, type SqlRow } from "./table";
import type { KeyTexts } from "../../../engine/read/reader";
import { sqlFormOf } from "../values/sql-form";
import { listText } from "../../../core/values/list-text";

/** The keys of a batch, as an item of `FROM` that gives them in their order. `mayBePassed` is for `Keyed.afterWrite`. */
export function keysSql(
  fields: readonly FieldExpression[],
  mayBePassed = false,
): { row: SqlRow; from: Sql; matches: (other: SqlRow) => Sql } {
  const alias = aliasAt("k", 0);
  const array = (type: Sql, index: number, toTexts: typeof cellTexts): Sql => {
    const column = param((bindings) =>
      listText(toTexts((bindings[KEYS] as readonly KeyTexts[]).map((key) => key[index]))),
    );
    // The subquery hides the array from PostgreSQL's planner, which would otherwise plan again for every count of keys.
    return sql`(SELECT ${column}::${type}[])`;
  };
  const arrays = [
    ...fields.map((_, index) => array(sql`text`, index, cellTexts)),
    ...(mayBePassed ? fields.map((_, index) => array(sql`int`, index, cellPositions)) : []),
  ];
  const values = fields.map(({ field, form }, index) => {
    const text = addedColumn({ alias }, index);
    return [
      field.name,
      sqlFormOf(form).operand(mayBePassed ? passedKeySql(text, addedColumn({ alias }, fields.length + index)) : text),
    ] as const;
  });
  const row = new KnownRow(alias, 0, new Map(values));
  return {
    row,
    from: sql`unnest(${join(arrays)}) ${alias}(${join(arrays.map((_, index) => addedName(index)))})`,
    matches: (other) => sameKeySql(fields, other, row),
  };
}

/** The test for the one key of a write's result, which needs no `FROM` of its own. */
export function oneKeySql(fields: readonly FieldExpression[], other: SqlRow): Sql {
  const part = (index: number, toTexts: typeof cellTexts): Sql =>
    param((bindings) => toTexts([(bindings[KEYS] as readonly KeyTexts[])[0]?.[index]])[0] ?? null);
  const values = fields.map(({ field, form }, index) => {
    const text = passedKeySql(sql`${part(index, cellTexts)}::text`, sql`${part(index, cellPositions)}::int`);
    return [field.name, sqlFormOf(form).operand(text)] as const;
  });
  return sameKeySql(fields, other, new KnownRow(EMPTY, 0, new Map(values)));
}
