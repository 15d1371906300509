import { groupBy } from "../../../core/common/util";
import { hasField, sameFields } from "../../../core/model/fields";
import type { Field } from "../../../core/model/model";
import { infoOf } from "../entity-info";
import { isSet, supplies, textOf } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey } from "../texts";
import { type Candidate, type Candidates, canonical } from "./candidates";
import { baseOf } from "../../../core/model/inheritance";

/** Merges the new rows that the input identifies by the same key. */
export function mergeNewRows(candidates: Candidates): void {
  const unstored = candidates.rows.filter(({ state }) => state === "new" || state === "assumed");
  if (unstored.length < 2) return;
  const searches = [...groupBy(unstored, (row) => baseOf(row.entity))].flatMap(([entity, rows]) =>
    rows.length < 2 || !rows.some(({ state }) => state === "new")
      ? []
      : keysInUse(rows).map((fields) => ({ entity, rows, fields })),
  );
  if (searches.length > 0) candidates.scope.recording?.dependsOnValues();
  // A key that holds a link may only prove equal once the targets have.
  const linked = searches.some(({ entity, fields }) => fields.some(({ name }) => infoOf(entity).linkFields.has(name)));
  let merged: boolean;
  do merged = searches.map(({ rows, fields }) => mergeByKey(candidates, rows, fields)).includes(true);
  while (merged && linked);
}

function keysInUse(rows: readonly Candidate[]): (readonly Field[])[] {
  const used = [...new Set(rows.map((row) => row.key?.fields))].filter((fields) => fields !== undefined);
  return used.filter((fields, index) => used.findIndex((other) => sameFields(other, fields)) === index);
}

function mergeByKey(candidates: Candidates, rows: readonly Candidate[], fields: readonly Field[]): boolean {
  const isNamed = ({ key }: Candidate): boolean => !!key && (key.fields === fields || sameFields(key.fields, fields));
  const ignoreCase =
    rows.find(isNamed)?.entity.uniqueKeys.find((key) => sameFields(key.fields, fields))?.ignoreCase ?? [];
  const index = new Map<string, Candidate>();
  let merged = false;
  const visit = (row: Candidate, named: boolean): void => {
    const id = keyId(candidates.scope, row, fields, ignoreCase);
    if (id === undefined) return;
    const known = index.get(id);
    if (!known && named) index.set(id, row);
    if (!known) return;
    const [into, from] = [canonical(known), canonical(row)];
    // Two rows that are both explicitly created stay apart, and the database reports their conflict.
    const distinct = !named && into.intent === "create" && from.intent === "create";
    if (into === from || distinct || areOtherVariants(into, from)) return;
    // The first spelling is stored, unless a later object creates the row outright.
    const [kept, other] = named ? [into, from] : [from, into];
    for (const { name } of ignoreCase) {
      const [text, otherText] = [kept.values[name], other.values[name]];
      if (text && otherText && foldCase(text) === foldCase(otherText)) other.values[name] = text;
    }
    // Generated keys and numbers follow the input's order, so a later link to a row must not move it there.
    if (from.index < into.index) {
      from.key = into.key;
      candidates.merge(from, into);
    } else {
      candidates.merge(into, from);
    }
    merged = true;
  };
  for (const row of rows) if (isNamed(row)) visit(row, true);
  for (const row of rows) if (!isNamed(row) && row.state === "new") visit(row, false);
  candidates.relink();
  return merged;
}

function areOtherVariants({ entity }: Candidate, { entity: other }: Candidate): boolean {
  return entity !== other && baseOf(entity) !== entity && baseOf(other) !== other;
}

/** A key part that comes from a new row is not known yet, so that row's index stands in for it. */
function keyId(
  scope: WriteScope,
  named: Candidate,
  fields: readonly Field[],
  ignoreCase: readonly Field[],
): string | undefined {
  const row = canonical(named);
  const parts = fields.map((field) => {
    const text = named.key?.texts[named.key.fields.indexOf(field)] ?? textOf(scope, row, field);
    if (text && hasField(ignoreCase, field)) return foldCase(text);
    const target = text === undefined && row.links.find((link) => isSet(link) && supplies(link, field))?.target;
    return target ? `\0${canonical(target).index}` : text;
  });
  return parts.every((part) => typeof part === "string") ? joinKey(parts) : undefined;
}

/** The databases agree only on the case of ASCII letters. Any other conflict is left to them. */
function foldCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
