import { badInput } from "../common/errors";
import { didYouMean } from "../common/words";
import type { EnumType, EnumValue } from "../model/model";
import type { ColumnLimits, TextForm } from "../scalars/scalar";
import { withoutPadding } from "../scalars/string";

export function enumValueNamed(type: EnumType, name: unknown): EnumValue {
  const value = type.values.find((candidate) => candidate.name === name);
  if (value) return value;
  const names = type.values.map((candidate) => candidate.name);
  const hint = (typeof name === "string" ? didYouMean(name, names) : undefined) ?? `It has ${names.join(", ")}.`;
  throw badInput(`The enum ${type.name} has no such value. ${hint}`);
}

/** `codeOf` gives what the database holds for a value. */
export function enumTextForm(type: EnumType, { padded }: ColumnLimits, codeOf: (value: EnumValue) => string): TextForm {
  const byProperty = new Map<unknown, EnumValue>(type.values.map((value) => [value.stored, value]));
  const byCode = new Map(type.values.map((value) => [codeOf(value), value]));
  const find = (value: unknown): EnumValue => byProperty.get(value) ?? enumValueNamed(type, value);
  const toText = (value: unknown): string => codeOf(find(value));

  return {
    toText,
    toOperand: toText,
    fromText(text) {
      const value = byCode.get(padded ? withoutPadding(text) : text);
      if (!value) throw new Error(`The enum ${type.name} has no such value. Add it to the enum, or change the row.`);
      return value.stored;
    },
    toWire: (value) => find(value).name,
  };
}
