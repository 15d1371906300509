// What every phase knows of a row, and how a link gives values to the fields that hold it.

import { defined, type EspalierError } from "../../core/common/errors";
import { groupBy } from "../../core/common/util";
import { hasField } from "../../core/model/fields";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import { clearedBy, infoOf, isClaimed, primaryFields, shownNames } from "./entity-info";
import { badInputAt, errorAt, formatPath, type Path } from "./paths";
import type { RowKey, WriteScope } from "./scope";
import { claimedText, emptyTexts, fromText, sameText, type Texts, textsOfCells, toText } from "./texts";
import { atOrdinal, type Cell, type Command, type Keys, type Text } from "./writer";

export interface WriteRow {
  /** The variant, once a row that was named through its base is found. */
  readonly entity: Entity;
  readonly at: Path;
  /** An `assumed` row is taken to exist. That is checked in the same round trip as the write. */
  readonly state: "unknown" | "stored" | "new" | "assumed";
  /** The key by which the input identifies the row. */
  readonly key: GivenKey | undefined;
  /** The values to write. */
  readonly values: Texts;
  /** The values that have been read from the database. */
  readonly stored: Texts | undefined;
  /** The model's defaults that a new row leaves for the database to fill in. */
  readonly defaults?: Readonly<Texts>;
  /** The foreign keys that the row holds. */
  readonly links: readonly RowLink[];
}

export interface GivenKey {
  readonly fields: readonly Field[];
  /** One text for each field. It is undefined where a link or the token supplies it. */
  readonly texts: readonly (string | undefined)[];
  /** Whether `match` or `_match` chose the key, as opposed to the input just containing a primary key. */
  readonly matched: boolean;
}

export interface RowLink<Target = WriteRow> {
  readonly relation: OwnerRelation;
  /** A null target clears the link. */
  readonly target: Target | null;
  readonly at: Path;
  /**
   * - `given`: the row's own input names the target;
   * - `implied`: the row is nested in the target;
   * - `removed`, `deleted`: the target's input takes the row out of its collection;
   * - `displaced`: the row leaves the target's collection if it is in it, as when `set` replaces that;
   * - `kept`: the row is edited through the target's collection, and its link is left as it is.
   */
  readonly kind: "given" | "implied" | "removed" | "deleted" | "displaced" | "kept";
  /** The input has no such link, only its fields, by which the target is found. */
  readonly byFields?: true;
}

/** Whether the write sets the link. */
export function isSet({ kind }: RowLink<unknown>): boolean {
  return kind === "given" || kind === "implied";
}

export function supplies({ relation, target }: RowLink<unknown>, field: Field): boolean {
  return hasField(target ? relation.fields : clearedBy(relation), field);
}

/** The field of the target whose value a link field holds. */
export function referenceOf({ fields, references }: OwnerRelation, field: Field): Field {
  return defined(references[fields.findIndex(({ name }) => name === field.name)], "a referenced field");
}

/** The text that the key by which the input names the row has for the field. */
export function textInKey({ key }: WriteRow, { name }: Field): string | undefined {
  return key?.texts[key.fields.findIndex((field) => field.name === name)];
}

/** The text that the row's field will have, or undefined while that is not known. */
export function textOf(scope: WriteScope, row: WriteRow, field: Field, via?: FollowedLinks): Text | undefined {
  const { entity, state, values, links, stored } = row;
  const named = state === "stored" ? undefined : textInKey(row, field);
  const given = values[field.name];
  const own = state === "new" && given !== undefined ? given : (named ?? given);
  if (own !== undefined) return own;
  let pending = false;
  for (const link of links.length > 0 && infoOf(entity).linkFields.has(field.name) ? links : []) {
    if (!(isSet(link) || state === "unknown") || !supplies(link, field)) continue;
    const text = linkText(scope, link, field, via);
    if (text !== undefined) return text;
    pending = true;
  }
  if (pending) return undefined;
  if (stored) return stored[field.name];
  return isClaimed(field) ? claimedText(scope, field) : row.defaults?.[field.name];
}

/** The links followed so far, which detect rows that take their keys from each other in a cycle. */
interface FollowedLinks {
  readonly link: RowLink;
  readonly previous: FollowedLinks | undefined;
}

/** The text that the link gives to one of its fields, or undefined while that is not known. */
export function linkText(scope: WriteScope, link: RowLink, field: Field, via?: FollowedLinks): Text | undefined {
  const { target, relation } = link;
  if (!target) return null;
  if (target.state === "unknown") return undefined;
  for (let step = via; step; step = step.previous) if (step.link === link) return undefined;
  const reference = referenceOf(relation, field);
  // The rows that leave a collection hold the key that their target had, also if this write changes it.
  const had = isSet(link) ? undefined : target.stored?.[reference.name];
  const text = had ?? textOf(scope, target, reference, { link, previous: via });
  if (typeof text !== "string" || field.addedBy) return text;
  return toText(scope, field, fromText(scope, reference, text), link.at?.parent);
}

/** Whether the stored row has this link already. */
export function isLinked(scope: WriteScope, { stored, state }: WriteRow, link: RowLink): boolean {
  if (!stored || state === "new" || link.target?.state === "new") return false;
  const fields = link.target ? link.relation.fields : clearedBy(link.relation);
  return fields.every((field) => {
    const text = linkText(scope, link, field);
    return (text !== null || !link.target) && sameText(scope, field, stored[field.name], text);
  });
}

/** Whether the row has a value to write to the field, and that differs from the stored one. */
export function hasOtherValue(scope: WriteScope, { values, stored }: WriteRow, field: Field): boolean {
  const text = values[field.name];
  return text !== undefined && !sameText(scope, field, text, stored?.[field.name]);
}

/** Gives the row a value, and fails if the input has given it a different one. */
export function assign(scope: WriteScope, row: WriteRow, field: Field, text: Text, at: Path): void {
  const earlier = row.values[field.name];
  if (earlier === undefined) row.values[field.name] = text;
  else if (!sameText(scope, field, earlier, text)) throw conflictingValuesError(row, field.name, at);
}

export function conflictingValuesError(row: WriteRow, name: string, at: Path): EspalierError {
  const first = row.at && row.at !== at?.parent ? `, which ${formatPath(row.at)} names too` : "";
  return badInputAt(at, `There are two different values for ${name} of one ${row.entity.name}${first}. Give one.`);
}

export function keyChangeError({ entity }: WriteRow, { name }: Field, at: Path): EspalierError {
  return badInputAt(at, `${entity.name}.${name} is in the primary key, which never changes. Create a new row instead.`);
}

export function missingTargetError({ target, fields }: OwnerRelation, at: Path): EspalierError {
  const cause = `There is no ${target.name} for this ${shownNames(fields) ?? "link"} to refer to.`;
  return errorAt(at, "NOT_FOUND", `${cause} Check the key.`);
}

/** Gives the value that names a row in a statement. For a new row, that may be a key which its insert passes on. */
export type CellOf = (row: WriteRow, field: Field) => Cell;

/** The value of a key field of a row that is in the database. */
export function storedCell(row: WriteRow, field: Field): Text {
  const text = row.stored ? row.stored[field.name] : textInKey(row, field);
  if (text === undefined) throw new Error(`Expected the row's ${field.name} to be known.`);
  return text;
}

export function primaryKeys(entity: Entity, rows: readonly WriteRow[], cellOf: CellOf = storedCell): Keys {
  return primaryFields(entity).map((field) => ({ field, cells: rows.map((row) => cellOf(row, field)) }));
}

/** Reads some fields of rows that are in the database, with one statement for each entity. */
export function readFields<Row extends WriteRow>(
  rows: Iterable<Row>,
  fieldsOf: (entity: Entity, rows: readonly Row[]) => readonly Field[],
  take: (row: Row, texts: Texts) => void,
  cellOf?: CellOf,
): Command[] {
  return [...groupBy(rows, (row) => row.entity)].map(([entity, group]) => {
    const fields = fieldsOf(entity, group);
    return {
      plan: { kind: "find", entity, fields, keys: primaryKeys(entity, group, cellOf), visible: [] },
      onResult(result) {
        for (const cells of result.rows) take(atOrdinal(group, cells[0]), textsOfCells(fields, cells, 1));
      },
    };
  });
}

export function keyOf(row: WriteRow): RowKey {
  return primaryFields(row.entity).map((field) => defined(storedCell(row, field), "a stored key"));
}

/** The row that a link with these values names, which the input has no object for. */
export function rowWithKey({ target, references }: OwnerRelation, texts: readonly Text[], at: Path): WriteRow {
  const key = { fields: references, texts: texts.map((text) => text ?? undefined), matched: false };
  const stored = textsOfCells(references, texts, 0);
  return { entity: target, at, state: "assumed", key, values: emptyTexts(), stored, links: [] };
}
