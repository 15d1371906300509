import { badInput } from "../common/errors";
import { join, literal, sql, type Sql } from "../../databases/postgres/sql";
import { didYouMean } from "../common/suggest";
import type { ColumnFormat, EnumType, EnumValue } from "../model/model";
import { isIntegerType } from "../scalars/integer";
import { type Storage } from "../scalars/storage";
import { withoutPadding } from "../scalars/string";
import { uncutType } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";

/** The value that a client or the model names. */
export function enumValueNamed(type: EnumType, name: unknown): EnumValue {
  const value = type.values.find((candidate) => candidate.name === name);
  if (value) return value;
  const names = type.values.map((candidate) => candidate.name);
  const hint = (typeof name === "string" ? didYouMean(name, names) : undefined) ?? `It has ${names.join(", ")}.`;
  throw badInput(`The enum ${type.name} has no such value. ${hint}`);
}

/** `codeOf` is what the database holds for a value. */
export function enumStorage(type: EnumType, format: ColumnFormat, codeOf: (value: EnumValue) => string): Storage {
  const byProperty = new Map<unknown, EnumValue>(type.values.map((value) => [value.stored, value]));
  const byCode = new Map(type.values.map((value) => [codeOf(value), value]));
  const find = (value: unknown): EnumValue => byProperty.get(value) ?? enumValueNamed(type, value);
  const toText = (value: unknown): string => codeOf(find(value));

  // As text, since a native type may lack a value that the model has, and a comparison with that would raise.
  const integer = isIntegerType(format.type);
  const choose = (value: Sql, result: (value: EnumValue, index: number) => string | number): Sql => {
    const cases = type.values.map((it, index) => sql`WHEN ${literal(codeOf(it))} THEN ${literal(result(it, index))}`);
    return sql`CASE ${integer ? value : asText(value)} ${join(cases, " ")} END`;
  };
  const ordered = integer
    ? type.values.every(({ stored }, index) => index === 0 || Number(type.values[index - 1]?.stored) < Number(stored))
    : type.storage.as === "NATIVE" && format.type !== "text";

  return {
    toText,
    toOperand: toText,
    fromText(text) {
      const value = byCode.get(format.type === "character" ? withoutPadding(text) : text);
      if (!value) throw new Error(`The enum ${type.name} has no such value. Add it to the enum, or change the row.`);
      return value.stored;
    },
    toWire: (value) => find(value).name,
    type: uncutType(format),
    json: (value) => choose(value, ({ name }) => JSON.stringify(name)),
    ordinary: (value) => sql`${integer ? value : asText(value)} IN (${join([...byCode.keys()].map(literal))})`,
    rank: ordered
      ? undefined
      : (value) =>
          sql`coalesce(${choose(value, (_, index) => index)}, CASE WHEN ${value} IS NOT NULL THEN ${literal(type.values.length)} END)`,
  };
}
