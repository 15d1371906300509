import { isDeepStrictEqual } from "node:util";
import { badInput } from "../../common/errors";
import type { Field } from "../../model/model";
import { Decimal, writtenDecimals } from "../../scalars/exact-number";
import { readExtra } from "../../values/extra";
import type { ValueForm } from "../../values/form";
import type { Edit, Graph, Row, Text } from "../graph";
import { isObject, listAt } from "../input/object";
import { badInputAt, placed } from "../place";
import type { WriteScope } from "../scope";
import { fromText } from "../texts";

/** Wide enough that no sum of two numerics is rounded. */
const ExactDecimal = Decimal.clone({ precision: 200_000 });

/** Turns `_increment` and its kin into values. The rows are locked, so no other write comes between. */
export function applyEdits({ scope, rows }: Graph): void {
  for (const row of rows) {
    // With both, `_remove` goes first, so that an item can move to the end.
    const edits = row.more?.edits?.toSorted(
      (one, other) => Number(other.name === "_remove") - Number(one.name === "_remove"),
    );
    for (const edit of edits ?? []) {
      try {
        row.values.set(edit.field.name, editedText(scope, row, edit));
      } catch (error) {
        throw placed(error, edit.at);
      }
    }
  }
}

function editedText(scope: WriteScope, row: Row, edit: Edit): Text {
  const { name, field, value, at } = edit;
  const form = scope.forms.of(field);
  const current = currentValue(scope, row, edit);
  if (name === "_merge") return form.toText(mergePatch(current, value));
  if (name === "_increment") return incremented(form, field, current, value);
  const [items, given] = [listAt(current ?? [], at), listAt(value, at)];
  if (name === "_append") return form.toText([...items, ...given]);
  return current === null ? null : form.toText(without(form.item ?? form, items, given));
}

function currentValue(scope: WriteScope, { entity, values, stored }: Row, { field, name, at }: Edit): unknown {
  const textOf = (of: Field): Text | undefined => (values.has(of.name) ? values.get(of.name) : stored?.get(of.name));
  if (!stored && field.default && !values.has(field.name)) {
    throw badInputAt(
      at,
      `A new ${entity.name} gets its ${field.name} from the database, so ${name} has nothing to start from.`,
    );
  }
  if (field.source.kind !== "extra" || values.has(field.name)) return fromText(scope, field, textOf(field));
  return readExtra(scope.forms, field, fromText(scope, field.source.in, textOf(field.source.in)));
}

/** Null counts as zero. */
function incremented(form: ValueForm, field: Field, current: unknown, amount: unknown): string {
  const step = form.toOperand(amount);
  // A refusal of the sum must not show it, since the viewer may not be allowed to read the field.
  try {
    const start = current === null ? "0" : String(form.toBase(current));
    const sum = new ExactDecimal(start).plus(step);
    const base = field.type.kind === "scalar" ? field.type.base : undefined;
    const decimals = sum.isFinite() ? Math.max(writtenDecimals(start) ?? 0, sum.decimalPlaces()) : 0;
    return form.toText(form.fromBase(base === "Int" || base === "Float" ? sum.toNumber() : sum.toFixed(decimals)));
  } catch {
    throw badInput(
      `${field.entity.name}.${field.name} cannot hold the sum exactly: it is out of range, or has too many decimals.`,
    );
  }
}

function without(item: ValueForm, items: readonly unknown[], unwanted: readonly unknown[]): unknown[] {
  const textOf = (value: unknown): Text => (value === null || value === undefined ? null : item.toOperand(value));
  const texts = new Set(unwanted.map(textOf));
  // The keys of equal JSON objects may come in any order.
  const objects = unwanted.filter(
    (value) => Array.isArray(value) || (isObject(value) && !Decimal.isDecimal(value) && !(value instanceof Date)),
  );
  const plain = (value: unknown): unknown => item.fromText(item.toText(value));
  const others = objects.map(plain);
  return items.filter((value) => !texts.has(textOf(value)) && !others.some((other) => isDeepStrictEqual(other, value)));
}

/** RFC 7386. */
function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isObject(patch) || patch instanceof Date) return patch;
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}
