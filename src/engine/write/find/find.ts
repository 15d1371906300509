// The second phase of a write decides which row each input object means, and locks those that will be written.

import { defined } from "../../../core/common/errors";
import { sameFields } from "../../../core/model/fields";
import type { Field, OwnerRelation } from "../../../core/model/model";
import { ALWAYS } from "../../plan/condition";
import { readableWhere } from "../authorize/condition-tests";
import { findRepeatedNulls } from "../deleted/cleared-links";
import { clearedBy, collectionsOver, infoOf, referencedFields } from "../entity-info";
import { hasHooks, type WriteScope } from "../scope";
import { type Input, type InputDetails, isWritten, type Renumbering, type RowIdentity } from "../parse/input";
import { badInputAt, childPath, type Path, withPath } from "../paths";
import { isSet, type RowLink, textOf, type WriteRow } from "../rows";
import { fromText, hasTexts, joinKey, sameText } from "../texts";
import { addLinks, type Candidate, Candidates, canonical } from "./candidates";
import { startingFields } from "./fields";
import { findHiddenLinks, requireReadableCollections } from "./hidden-links";
import { givenKeyOf, keyText, memberLookups, rowLookups } from "./lookups";
import { mergeNewRows } from "./merge-new";
import { rowsAwaitingTenant, supplyTenants } from "./tenant-keys";
import { staysInTenant, usesTenants } from "../tenants/tenant-of";

/** A row that is known to be stored, new or assumed, with all that the input says of it. */
export interface FoundRow extends WriteRow {
  /** Its position in the input's order. */
  readonly index: number;
  readonly intent: RowIdentity["intent"];
  readonly action: "UPDATE" | "DELETE" | undefined;
  readonly links: readonly RowLink<FoundRow>[];
  readonly details: InputDetails | undefined;
  /** It was looked for and not found, so another request may create it first. */
  readonly mayRace: boolean;
}

export interface FoundRows {
  /** Each row once, in input order. */
  readonly rows: readonly FoundRow[];
  readonly roots: readonly FoundRow[];
  /** The links of stored rows of which the viewer may not know whether they are there already. */
  readonly hiddenLinks: ReadonlySet<RowLink>;
  readonly renumbering: Renumbering | undefined;
}

export function findRows(scope: WriteScope, input: Input): Promise<FoundRows> {
  if (scope.access.restricted) requireReadableCollections(scope, input.rows);
  const candidates = new Candidates(scope, input.rows);
  const roots = input.roots.map(({ index }) => candidates.of(index));
  // An async function would keep the input's rows in memory while it waits for the database.
  return findCandidates(candidates, roots, input.renumbering);
}

async function findCandidates(
  candidates: Candidates,
  roots: readonly Candidate[],
  renumbering: Renumbering | undefined,
): Promise<FoundRows> {
  const { scope } = candidates;
  for (const row of candidates.rows) if (row.intent === "create") keepKey(row);
  assumeUpdate(candidates);
  // The tenant that completes a key may come from a row that is linked by its fields.
  if (usesTenants(scope) && rowsAwaitingTenant(candidates).length > 0) linkFieldsToLinks(candidates);
  for (let round = nextRound(candidates); round; round = nextRound(candidates)) await round;
  if (scope.mode !== "save" && linkFieldsToLinks(candidates)) {
    for (let round = nextRound(candidates); round; round = nextRound(candidates)) await round;
  }
  mergeNewRows(candidates);
  candidates.relink();

  const rows = candidates.rows.filter((row) => !row.mergedInto);
  await findRepeatedNulls(scope, rows);
  return {
    rows,
    roots: roots.map(canonical),
    hiddenLinks: scope.access.restricted ? await findHiddenLinks(scope, rows) : NO_HIDDEN_LINKS,
    renumbering,
  };
}

const NO_HIDDEN_LINKS: ReadonlySet<RowLink> = new Set();

/** Starts one round trip for all the rows whose keys are known, which may make the keys of others known. */
function nextRound(candidates: Candidates): Promise<void> | undefined {
  const { scope } = candidates;
  candidates.relink();
  assumeLinks(candidates);
  for (;;) {
    if (usesTenants(scope)) supplyTenants(candidates);
    const unknown = candidates.rows.filter((row) => row.state === "unknown");
    const ready = unknown.filter((row) => hasWholeKey(scope, row));
    const commands = [...rowLookups(candidates, ready), ...memberLookups(candidates)];
    if (commands.length > 0) {
      return scope.writer.run(commands).then(() => {
        for (const row of ready) if (row.state === "unknown") markNew(row, true);
      });
    }
    if (unknown.length === 0) return undefined;
    // The keys of these rows contain the keys of new rows, so they cannot be stored yet.
    const unblocked = unknown.filter(({ links }) => links.every(({ target }) => target?.state !== "unknown"));
    for (const row of unblocked.length > 0 ? unblocked : unknown) markNew(row, false);
  }
}

function hasWholeKey(scope: WriteScope, row: Candidate): boolean {
  let whole = true;
  let index = 0;
  for (const { name } of givenKeyOf(row).fields) {
    const text = keyText(scope, row, index++);
    if (text === null) throw badInputAt(row.at, `${name} names the ${row.entity.name}, so it cannot be null.`);
    if (text === undefined) whole = false;
  }
  return whole;
}

function markNew(row: Candidate, mayRace: boolean): void {
  row.state = "new";
  row.mayRace = mayRace;
  if (row.intent !== "find") keepKey(row);
}

/** The key that identified a new row becomes part of its values. */
function keepKey({ key, values }: Candidate): void {
  key?.fields.forEach(({ name }, index) => {
    const text = key.texts[index];
    if (text !== undefined) values[name] = text;
  });
}

/** Makes `categoryId: 1` the link that `category: { id: 1 }` is, so that both are checked and ordered alike. */
function linkFieldsToLinks(candidates: Candidates): boolean {
  const { scope, rows } = candidates;
  const targets = new Map<OwnerRelation, Map<string, Candidate>>();
  for (const row of rows.slice()) {
    if (row.mergedInto) continue;
    for (const relation of infoOf(row.entity).owners) {
      const given = relation.fields.findLast(({ name }) => row.values[name] !== undefined);
      if (!given || row.links.some((link) => isSet(link) && link.relation.name === relation.name)) continue;
      const texts = relation.fields.map((field) => textOf(scope, row, field));
      const at = childPath(row.at, given.name);
      const { stored } = row;
      if (!texts.every((text) => typeof text === "string")) {
        const cleared = stored ? clearedBy(relation) : [];
        const clears = cleared.length > 0 && cleared.every(({ name }) => row.values[name] === null);
        if (clears) addLinks(row, [{ relation, target: null, at, kind: "given" }]);
        continue;
      }
      const stays =
        stored && relation.fields.every((field, index) => sameText(scope, field, texts[index], stored[field.name]));
      // Skipping the check of the target would reveal the value of a link that the viewer may not read.
      if (stays && readableWhere(scope, relation) === ALWAYS) continue;
      const known = targets.get(relation) ?? new Map<string, Candidate>();
      const target = known.get(joinKey(texts)) ?? addTarget(candidates, relation, texts, at);
      targets.set(relation, known.set(joinKey(texts), target));
      addLinks(row, [{ relation, target, at, kind: "given", byFields: true }]);
    }
  }
  return targets.size > 0;
}

function addTarget(candidates: Candidates, relation: OwnerRelation, texts: readonly string[], at: Path): Candidate {
  const { scope } = candidates;
  try {
    const operands = relation.fields.map((field, index) => {
      const reference = defined(relation.references[index], "a referenced field");
      return field.addedBy ? texts[index] : scope.forms.of(reference).toOperand(fromText(scope, field, texts[index]));
    });
    return candidates.add(relation.target, at, { fields: relation.references, texts: operands, matched: false });
  } catch (error) {
    throw withPath(error, at);
  }
}

function comparesExactly({ writer }: WriteScope, fields: readonly Field[]): boolean {
  return fields.every((field) => writer.traits.comparesExactly(field));
}

/** Hooks must not see a row that may not exist, and the user's code may catch the error before anything is written. */
function mayAssume({ scope, rows }: Candidates): boolean {
  if (scope.origin === "code" || scope.mode === "build") return false;
  return scope.hooks.size === 0 || !rows.some(({ entity }) => hasHooks(scope, entity, "beforeWrite", true));
}

/** A link that is given by its foreign key's own values needs no lookup before the write, which saves a round trip. */
function assumeLinks(candidates: Candidates): void {
  if (!mayAssume(candidates)) return;
  const { restricted } = candidates.scope.access;
  for (const row of candidates.rows) {
    const { links, details } = row;
    // Finding a junction row would reveal that its far row exists, before that is known to be visible.
    if (restricted && details?.through) continue;
    for (const { kind, target, relation } of links) {
      if (kind !== "given" || target?.state !== "unknown" || target.intent !== "find" || isWritten(target)) continue;
      const { fields } = givenKeyOf(target);
      const isDirect =
        (fields === relation.references || sameFields(fields, relation.references)) &&
        comparesExactly(candidates.scope, fields);
      // A rule, a variant or a tenant at the other end is checked on a row that has been found.
      const isPlain =
        !staysInTenant(candidates.scope, row, relation) &&
        target.entity.inheritance?.kind !== "base" &&
        !(restricted && collectionsOver(relation, target.entity).some(({ allow }) => allow.length > 0));
      if (isDirect && isPlain) target.state = "assumed";
    }
  }
}

/** An update of one row by its primary key needs no lookup, if nothing in it depends on what is stored. */
function assumeUpdate(candidates: Candidates): void {
  const { scope, rows } = candidates;
  const [row] = rows;
  if (!row || rows.length > 1 || row.action !== "UPDATE" || row.state !== "unknown" || row.details) return;
  const { entity, values, links, key } = row;
  const { traits } = scope.writer;
  if (scope.access.restricted || !mayAssume(candidates) || links.length > 0 || !hasTexts(values)) return;
  if (
    !key ||
    key.fields !== entity.primaryKey?.fields ||
    key.texts.includes(undefined) ||
    !comparesExactly(scope, key.fields)
  )
    return;
  // A view's trigger may write back every column as it read it, so the row has to be locked first.
  if (entity.view || entity.softDelete) return;
  if (entity.inheritance || hasHooks(scope, entity) || traits.hasRowSecurity(entity) || traits.isRedirected(entity))
    return;
  const keys = referencedFields(scope.model, entity);
  const isStructural = (name: string): boolean =>
    infoOf(entity).linkFields.has(name) ||
    [...keys, ...infoOf(entity).numberingFields, entity.tenant].some((field) => field?.name === name);
  if (!Object.keys(values).some(isStructural) && startingFields(row).length === 0) row.state = "assumed";
}
