// The statements that find rows by their keys, and the members of collections.

import { allKeys } from "../../../core/api/members";
import { defined, type EspalierError } from "../../../core/common/errors";
import { addTo } from "../../../core/common/util";
import { hasField, sameFields } from "../../../core/model/fields";
import type { Entity, Field, Key } from "../../../core/model/model";
import type { Condition } from "../../plan/condition";
import { ruleForDeleted } from "../../plan/deleted-rules";
import { isDeleted, neverIfForbidden, notDeleted } from "../../plan/expressions";
import {
  type CollectionRelation,
  inLockOrder,
  isClaimed,
  isOwning,
  linkOf,
  primaryFields,
  shownNames,
} from "../entity-info";
import { liveAnd } from "../deleted/conditions";
import { isWritten } from "../parse/input";
import { errorAt } from "../paths";
import { type GivenKey, linkText, type RowLink, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { type Texts, textsOfCells } from "../texts";
import { atOrdinal, type Command, type Find, type Keys, type Lock, type Text } from "../writer";
import type { Candidate, Candidates } from "./candidates";
import { fieldsToRead } from "./fields";

type SoughtRow = WriteRow & Pick<Candidate, "intent" | "details" | "action">;

/** Rows that one statement can look for. */
interface Lookup<Row> {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  readonly mayCreate: boolean;
  readonly lock: Lock | undefined;
  readonly rows: Row[];
}

export function givenKeyOf(row: WriteRow): GivenKey {
  return defined(row.key, "a row that is looked for to have a key");
}

/** One part of the row's key. It is undefined until the row that supplies it is found. */
export function keyText(scope: WriteScope, row: WriteRow, index: number): Text | undefined {
  const { fields, texts } = givenKeyOf(row);
  return texts[index] ?? textOf(scope, row, defined(fields[index], "a key field"));
}

/** Finds the rows, and locks those that are written. Those that are not found stay as they are. */
export function rowLookups(candidates: Candidates, wanted: readonly Candidate[]): Command[] {
  const { scope } = candidates;
  return lookupsFor(wanted, scope.mode !== "build").map((lookup): Command => {
    const { entity, lock, rows, mayCreate } = lookup;
    const fields = fieldsToRead(scope, entity, lock && rows);
    // Where a junction may hold a pair twice, a hidden pair does not conflict with a new one.
    const includeHidden =
      mayCreate && allKeys(entity).some((key) => key.fields.every((one) => hasField(lookup.fields, one)));
    const keys = soughtKeys(scope, lookup);
    return {
      plan: {
        kind: "find",
        entity,
        fields,
        keys,
        lock,
        visible: visibleRows(scope, lookup),
        asWritten: mayCreate,
        includeHidden,
        among: includeHidden ? countedRows(scope, lookup)[0] : undefined,
      },
      onResult(result) {
        for (const cells of result.rows) {
          const row = atOrdinal(rows, cells[0]);
          if (cells[0]?.startsWith("-")) throw hiddenRowError(row);
          const stored = textsOfCells(fields, cells, 1);
          if (row.state === "unknown") candidates.markStored(row, stored);
          else if (row.details?.through) candidates.markStored(anotherPair(candidates, row), stored);
          else if (row.details?.deleted && isAnother(row, stored)) throw severalDeletedError(row);
          else if (uniqueKeyOf(lookup)?.deferred && isAnother(row, stored)) throw sharedKeyError(row);
        }
      },
    };
  });
}

/** Calls `onMissing` with each of the rows that does not exist. A hidden row exists only for a write that could create it. */
export function existenceChecks<Row extends SoughtRow>(
  scope: WriteScope,
  wanted: readonly Row[],
  onMissing: (row: Row) => void,
): Command[] {
  return lookupsFor(wanted, false).map((lookup): Command => {
    const conditions = lookup.mayCreate ? countedRows(scope, lookup) : visibleRows(scope, lookup);
    return {
      plan: {
        kind: "test",
        entity: lookup.entity,
        keys: soughtKeys(scope, lookup),
        conditions,
        asWritten: lookup.mayCreate,
      },
      onResult: ({ rows }) => rows.forEach(([ordinal]) => onMissing(atOrdinal(lookup.rows, ordinal))),
    };
  });
}

function lookupsFor<Row extends SoughtRow>(rows: readonly Row[], locks: boolean): Lookup<Row>[] {
  const all: Lookup<Row>[] = [];
  for (const row of rows) {
    const { entity } = row;
    const { fields } = givenKeyOf(row);
    const mayCreate = row.intent !== "find";
    const lock = locks ? lockFor(row) : undefined;
    let lookup: Lookup<Row> | undefined;
    for (const one of all) {
      if (one.entity === entity && one.fields === fields && one.mayCreate === mayCreate && one.lock === lock)
        lookup = one;
    }
    if (lookup) lookup.rows.push(row);
    else all.push({ entity, fields, mayCreate, lock, rows: [row] });
  }
  return all.sort((one, other) => inLockOrder(one.entity, other.entity));
}

function lockFor(row: SoughtRow): Lock | undefined {
  if (row.entity.readOnly || !isWritten(row)) return undefined;
  const leaves = ({ kind, relation }: RowLink): boolean =>
    kind === "deleted" ||
    ((kind === "removed" || kind === "displaced") && (isOwning(relation) || !!row.details?.through));
  return row.action === "DELETE" || row.links.some(leaves) ? "delete" : "update";
}

function soughtKeys(scope: WriteScope, lookup: Lookup<SoughtRow>): Keys {
  const ignoreCase = uniqueKeyOf(lookup)?.ignoreCase;
  return lookup.fields.map((field, index) => ({
    field,
    cells: lookup.rows.map((row) => keyText(scope, row, index) ?? null),
    ...(ignoreCase?.includes(field) && { ignoreCase: true }),
  }));
}

function uniqueKeyOf({ entity, fields }: Lookup<SoughtRow>): Key | undefined {
  return entity.uniqueKeys.find((key) => sameFields(key.fields, fields));
}

/** A deleted row gives up its unique keys, except for the primary key and any other that counts all rows. */
function countedRows({ forms }: WriteScope, lookup: Lookup<SoughtRow>): Condition[] {
  return uniqueKeyOf(lookup)?.where ? [notDeleted(forms, lookup.entity)] : [];
}

/** A write is either about deleted rows, which it restores or purges, or does not see them. */
function visibleRows(scope: WriteScope, lookup: Lookup<SoughtRow>): Condition[] {
  const { forms } = scope;
  const { entity, rows } = lookup;
  const readable = readableRows(scope, lookup);
  if (!entity.softDelete) return readable;
  if (!rows[0]?.details?.deleted) return [notDeleted(forms, entity), ...readable];
  return [isDeleted(forms, entity), ...readable.map((rule) => ruleForDeleted(forms, entity, rule))];
}

/** The rows that the viewer may read, and whose key they may read too. */
function readableRows({ access }: WriteScope, { entity, fields, mayCreate, rows }: Lookup<SoughtRow>): Condition[] {
  if (!access.restricted) return [];
  const readable = mayCreate ? neverIfForbidden(() => access.rows(entity, "READ")) : access.rows(entity, "READ");
  const isGiven = (index: number): boolean => rows.some((row) => row.key?.texts[index] !== undefined);
  const ruled = fields.filter((field, index) => !isClaimed(field) || isGiven(index));
  return [readable, ...ruled.map((field) => access.member(field, "READ"))];
}

/** A junction without a key on its two links may hold a pair more than once. */
function anotherPair(candidates: Candidates, pair: Candidate): Candidate {
  const duplicate = candidates.add(pair.entity, pair.at);
  duplicate.links = pair.links.filter(({ relation }) => relation === pair.details?.through?.near);
  duplicate.details = { through: pair.details?.through };
  return duplicate;
}

function isAnother({ entity, stored }: Candidate, found: Texts): boolean {
  return primaryFields(entity).some(({ name }) => stored?.[name] !== found[name]);
}

/** Until the commit, several rows may have one value of a deferred key. */
function sharedKeyError(row: Candidate): EspalierError {
  const key = shownNames(givenKeyOf(row).fields) ?? "key";
  const message = `Several ${row.entity.name} rows have this ${key} for now. Name the row by its primary key.`;
  return errorAt(row.at, "CONFLICT", message);
}

function hiddenRowError(row: Candidate): EspalierError {
  const key = shownNames(givenKeyOf(row).fields) ?? "key";
  const message = `Another row has this ${key}, and it is not among the ${row.entity.name} rows that you can read. Give another value`;
  return errorAt(
    row.at,
    "CONFLICT",
    `${message}${row.entity.restorable ? ", or restore that row if it is deleted" : ""}.`,
  );
}

function severalDeletedError(row: Candidate): EspalierError {
  const [key, primary] = [givenKeyOf(row).fields, primaryFields(row.entity)].map(
    (fields) => shownNames(fields) ?? "key",
  );
  return errorAt(
    row.at,
    "CONFLICT",
    `Several deleted ${row.entity.name} rows have this ${key}. Name one by its ${primary}.`,
  );
}

/** Finds and locks the rows that are now in the collections which the input replaces. */
export function memberLookups(candidates: Candidates): Command[] {
  if (candidates.scope.mode === "build") return [];
  const displacing = new Map<CollectionRelation, RowLink<Candidate>[]>();
  for (const row of candidates.rows) {
    if (!row.details?.collections || row.state !== "stored" || row.mergedInto) continue;
    for (const collection of row.details.collections) {
      if (!collection.replaces || candidates.listed.has(collection)) continue;
      candidates.listed.add(collection);
      const { relation, at } = collection;
      addTo(displacing, relation, { relation: linkOf(relation), target: row, at, kind: "displaced" });
    }
  }
  return [...displacing].map(([relation, links]) => memberLookup(candidates, relation, links));
}

function memberLookup(
  candidates: Candidates,
  relation: CollectionRelation,
  links: readonly RowLink<Candidate>[],
): Command {
  const { scope } = candidates;
  const entity = relation.kind === "inverse" ? relation.target : relation.junction;
  const keys = linkOf(relation).fields.map((field) => ({
    field,
    cells: links.map((link) => linkText(scope, link, field) ?? null),
  }));
  const fields = fieldsToRead(scope, entity, []);
  return {
    plan: { kind: "find", entity, fields, keys, ...visibleMembers(scope, relation) },
    onResult({ rows }) {
      for (const cells of rows) {
        const link = atOrdinal(links, cells[0]);
        const member = candidates.add(entity, link.at);
        member.links = [link];
        if (relation.kind === "junction") member.details = { through: relation };
        candidates.markStored(member, textsOfCells(fields, cells, 1));
      }
    },
  };
}

/** The members that the viewer may not read stay in the collection. */
function visibleMembers(
  { access, forms }: WriteScope,
  relation: CollectionRelation,
): Pick<Find, "visible" | "lock" | "linkedTo"> {
  const readable = (entity: Entity) =>
    liveAnd(
      forms,
      entity,
      neverIfForbidden(() => access.rows(entity, "READ")),
    );
  if (relation.kind === "inverse") {
    return { visible: [readable(relation.target)], lock: isOwning(relation.owner) ? "delete" : "update" };
  }
  const linkedTo = { relation: relation.far, visible: readable(relation.target) };
  return { visible: [readable(relation.junction)], lock: "delete", linkedTo };
}
