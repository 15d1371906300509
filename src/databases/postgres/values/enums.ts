import type { ColumnFormat, EnumType, EnumValue } from "../../../core/model/model";
import { enumTextForm } from "../../../core/values/enum";
import { join, literal, sql, type Sql } from "../sql";
import { asText, uncutType } from "./casts";
import { INTEGER_TYPES, limitsOf } from "./column-types";
import type { Storage } from "./storage";

/** `codeOf` gives what the database holds for a value. */
export function enumStorage(type: EnumType, format: ColumnFormat, codeOf: (value: EnumValue) => string): Storage {
  const { values } = type;
  const isInteger = INTEGER_TYPES.includes(format.type);
  // Labels are compared as text: a native type may lack one that the model has, and comparing with that would raise.
  const code = (value: Sql): Sql => (isInteger ? value : asText(value));
  const choose = (value: Sql, result: (value: EnumValue, index: number) => string | number): Sql => {
    const cases = values.map((it, index) => sql`WHEN ${literal(codeOf(it))} THEN ${literal(result(it, index))}`);
    return sql`CASE ${code(value)} ${join(cases, " ")} END`;
  };
  // A code that the enum lacks sorts last.
  const position = (value: Sql): Sql =>
    sql`coalesce(${choose(value, (_, index) => index)}, CASE WHEN ${value} IS NOT NULL THEN ${literal(values.length)} END)`;
  const sortsAsDeclared = isInteger
    ? values.every(({ stored }, index) => index === 0 || Number(values[index - 1]?.stored) < Number(stored))
    : type.storage.as === "NATIVE" && format.type !== "text";

  return {
    ...enumTextForm(type, limitsOf(format), codeOf),
    type: uncutType(format),
    json: (value) => choose(value, ({ name }) => JSON.stringify(name)),
    jsonIsExact: (value) => sql`${code(value)} IN (${join(values.map((it) => literal(codeOf(it))))})`,
    rank: sortsAsDeclared ? undefined : position,
  };
}
