import { isDeepStrictEqual } from "node:util";
import { familyOf } from "../../../core/api/members";
import { badInput, defined } from "../../../core/common/errors";
import { isJsonObject } from "../../../core/common/json";
import type { Field } from "../../../core/model/model";
import { Decimal, writtenDecimals } from "../../../core/scalars/exact-number";
import { finiteText } from "../../../core/scalars/finite";
import { readExtra } from "../../../core/values/extra";
import type { ValueForm } from "../../../core/values/form";
import type { Change } from "../changes/change-set";
import type { Edit } from "../parse/input";
import { listAt } from "../parse/identity";
import { badInputAt, withPath } from "../paths";
import type { WriteScope } from "../scope";
import { fromText } from "../texts";
import type { Text } from "../writer";
import { currentText } from "./extras";

/** The precision is high enough that no sum of two stored decimals is rounded. */
const ExactDecimal = Decimal.clone({ precision: 200_000 });

/** Turns `_increment`, `_append`, `_remove` and `_merge` into values. The rows are locked, so no other write comes between. */
export function applyEdits(scope: WriteScope, row: Change): void {
  const edits = row.details?.edits;
  if (!edits) return;
  for (const edit of edits.toSorted((one, other) => rankOf(one) - rankOf(other))) {
    try {
      row.values[edit.field.name] = editedText(scope, row, edit);
    } catch (error) {
      throw withPath(error, edit.at);
    }
  }
}

/** An `@extra` field starts from its merged JSON field, and an item that is removed and appended moves to the end. */
function rankOf({ name, field }: Edit): number {
  return (field.source.kind === "extra" ? 2 : 0) + (name === "_remove" ? 0 : 1);
}

function editedText(scope: WriteScope, row: Change, edit: Edit): Text {
  const { name, field, value, at } = edit;
  const form = scope.forms.of(field);
  const current = currentValue(scope, row, edit);
  switch (name) {
    case "_increment":
      return incremented(form, field, current, value);
    case "_append":
      return form.toText([...listAt(current ?? [], at), ...listAt(value, at)]);
    case "_remove":
      return current === null ? null : form.toText(without(form, field, listAt(current, at), listAt(value, at)));
    case "_merge":
      return form.toText(form.fromBase(mergePatch(current === null ? null : form.toBase(current), form.toBase(value))));
  }
}

function currentValue(scope: WriteScope, row: Change, { field, name, at }: Edit): unknown {
  const { entity, values, stored } = row;
  if (!stored && field.default && currentText(row, field) === undefined) {
    const message = `A new ${entity.name} gets its ${field.name} from the database, so ${name} has nothing to start from.`;
    throw badInputAt(at, message);
  }
  if (field.source.kind !== "extra" || values[field.name] !== undefined)
    return fromText(scope, field, currentText(row, field));
  return readExtra(scope.forms, field, fromText(scope, field.source.in, currentText(row, field.source.in)));
}

/** Null counts as zero. */
function incremented(form: ValueForm, field: Field, current: unknown, amount: unknown): string {
  const step = form.toOperand(amount);
  if (field.finite) finiteText(step);
  try {
    const start = current === null ? "0" : String(form.toBase(current));
    const sum = new ExactDecimal(start).plus(step);
    const base = field.type.kind === "scalar" ? field.type.base : undefined;
    if (base === "Int" || base === "Float") return form.toText(form.fromBase(sum.toNumber()));
    const decimals = sum.isFinite() ? Math.max(writtenDecimals(start) ?? 0, sum.decimalPlaces()) : 0;
    return form.toText(form.fromBase(sum.toFixed(decimals)));
  } catch {
    const subject = `${field.entity.name}.${field.name}`;
    if (field.finite && Decimal.isDecimal(current) && !current.isFinite())
      throw badInput(`${subject} holds ${current.toString()}, so the sum would not be finite. Set its value instead.`);
    throw badInput(`${subject} cannot hold the sum exactly: it is out of range, or has too many decimals.`);
  }
}

function without(form: ValueForm, field: Field, items: readonly unknown[], unwanted: readonly unknown[]): unknown[] {
  const item = defined(form.item, "the form of a list's item");
  const isJson = familyOf(field) === "json";
  const plain = (value: unknown): unknown =>
    value === null || value === undefined ? null : isJson ? item.toBase(value) : item.toOperand(value);
  const gone = new Set(unwanted.map(plain));
  // The keys of equal JSON objects may come in any order.
  const isGone = (value: unknown): boolean =>
    isJson ? [...gone].some((other) => isDeepStrictEqual(other, value)) : gone.has(value);
  return items.filter((value) => !isGone(plain(value)));
}

/** Applies a JSON merge patch (RFC 7386). */
function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isJsonObject(patch)) return patch;
  const merged = new Map(Object.entries(isJsonObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}
