// The third phase of a write gives a ChangeSet: every row that will be created, updated or deleted, whichever way the
// input asked for it. Rules, hooks and statements see only this, so no route to a change can differ from another.

import type { EspalierError } from "../../../core/common/errors";
import type { Field, WriteAction } from "../../../core/model/model";
import { repeatsNull } from "../deleted/cleared-links";
import { clearedBy, collectionsOver, infoOf, isOwning } from "../entity-info";
import type { FoundRow, FoundRows } from "../find/find";
import { type InputDetails, NO_LINKS, type Renumbering } from "../parse/input";
import { badInputAt, errorAt, type Path } from "../paths";
import { hasOtherValue, isLinked, isSet, type RowLink, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { hasTexts, type Texts } from "../texts";
import type { Text } from "../writer";
import { checkNewRows, isAlreadyGone, notInCollection, nounOf } from "./new-rows";
import { inheritTenants } from "../tenants/enforce";
import { usesTenants } from "../tenants/tenant-of";

export interface ChangeSet {
  /** In input order. */
  readonly changes: readonly Change[];
  /** The rows that the write returns. */
  readonly roots: readonly WriteRow[];
  /** The rows that are only linked to, and whose existence is yet to be checked. */
  readonly assumed: readonly FoundRow[];
  readonly repeatedKeys: readonly RepeatedKey[];
  readonly renumbering: Renumbering | undefined;
}

/** A part of a stored row's primary key that the input gives among its values. It must be the one that the row has. */
export interface RepeatedKey {
  readonly row: FoundRow;
  readonly field: Field;
  readonly text: Text;
}

/** One row's change. `stored` has its values before, and `values` those that the write gives it. */
export interface Change extends WriteRow {
  readonly action: WriteAction;
  /** All that the input says about the row. */
  readonly source: FoundRow;
  details: InputDetails | undefined;
  /** For a new row, what its insert returned. */
  stored: Texts | undefined;
  defaults: Readonly<Texts> | undefined;
  /** The links that the write sets. Their targets are changes too, where those rows change. */
  links: readonly LinkChange[];
  /** The stored rows through whose collections it is written. A change of this row is a change of those. */
  holders: readonly Change[];
  /**
   * What an update does to its row:
   * - `unknown` until the database has compared the values, and then `none` or `changed`;
   * - `forced` if it counts as a change whatever the values are.
   */
  effect: "unknown" | "none" | "changed" | "forced";
  /** Recomputes the values that depend on stored ones, which the trigger of an earlier statement may have changed. */
  recompute?: (stored: Texts) => void;
}

export interface LinkChange extends RowLink {
  /** False if the row has this link already, and the viewer may know that. */
  readonly differs: boolean;
}

export function isChange(row: WriteRow | null): row is Change {
  return row !== null && "source" in row;
}

export function buildChangeSet(scope: WriteScope, { rows, roots, hiddenLinks, renumbering }: FoundRows): ChangeSet {
  checkNewRows(scope, rows);
  const changes: Change[] = [];
  const assumed: FoundRow[] = [];
  const byIndex: (Change | undefined)[] = [];
  const linked: [Change, Outcome][] = [];
  const repeatedKeys: RepeatedKey[] = [];
  for (const row of rows) {
    if (isAlreadyGone(scope, row)) continue;
    if (row.state === "assumed" && !row.action) assumed.push(row);
    if (row.state === "stored") dropUnwritable(scope, row, repeatedKeys);
    const outcome = row.links.length > 0 ? outcomeOfLinks(scope, row, hiddenLinks) : NO_OUTCOME;
    const action = actionOf(row, outcome);
    const change = action && changeOf(row, action);
    if (change) changes.push(change);
    if (change && outcome !== NO_OUTCOME) linked.push([change, outcome]);
    while (byIndex.length < row.index) byIndex.push(undefined);
    byIndex.push(change);
  }
  const resolve = (row: FoundRow): WriteRow => byIndex[row.index] ?? row;
  for (const [change, { links, holders }] of linked) {
    for (const link of links) if (link.target) link.target = resolve(link.target as FoundRow);
    change.links = links;
    if (holders.length > 0) change.holders = holders.map(resolve).filter(isChange);
  }
  if (changes.some(({ action }) => action === "DELETE")) refuseUseOfDeleted(changes);
  if (usesTenants(scope)) inheritTenants(scope, changes);
  return { changes, roots: roots.map(resolve), assumed, repeatedKeys, renumbering };
}

function dropUnwritable({ mode }: WriteScope, row: FoundRow, repeatedKeys: RepeatedKey[]): void {
  const { entity, values } = row;
  for (const field of entity.primaryKey?.fields ?? []) {
    const text = values[field.name];
    if (text === undefined) continue;
    repeatedKeys.push({ row, field, text });
    values[field.name] = undefined;
  }
  // A file's timestamps are older than the edits in it, and would hide those edits from anyone who syncs by timestamp.
  if (mode === "import")
    for (const { name, role } of infoOf(entity).filledByDatabase) if (role) values[name] = undefined;
}

/** The effect of a row's links. Leaving a collection has become an unlink or a delete here. */
interface Outcome {
  readonly links: (Omit<LinkChange, "target"> & { target: WriteRow | null })[];
  readonly holders: FoundRow[];
  deletes: boolean;
}

const NO_OUTCOME: Outcome = { links: [], holders: [], deletes: false };

function outcomeOfLinks(scope: WriteScope, row: FoundRow, hiddenLinks: ReadonlySet<RowLink>): Outcome {
  const outcome: Outcome = { links: [], holders: [], deletes: false };
  for (const link of row.links) {
    const { relation, target, at, kind, byFields } = link;
    const isThere =
      row.state === "stored" &&
      !hiddenLinks.has(link) &&
      (isLinked(scope, row, link) || repeatsNull(row.details, link));
    if (isSet(link)) {
      if (kind === "implied" && row.state === "stored" && !isThere) checkJoining(scope, row, link);
      outcome.links.push({ relation, target, at, kind, byFields, differs: !isThere });
    } else if (!isThere) {
      if (kind === "displaced" || kind === "kept") continue;
      throw notInCollection(row, link);
    } else if (kind !== "kept") {
      leave(scope, row, link, outcome);
    }
    if (kind !== "given" && target?.state === "stored") outcome.holders.push(target);
  }
  return outcome;
}

/** A row that belongs to one parent cannot join another's collection. A junction's row is exempt: both parents identify it. */
function checkJoining({ mode }: WriteScope, row: FoundRow, { relation, at }: RowLink): void {
  if (!isOwning(relation) || mode === "save" || row.details?.through) return;
  const message = `This ${row.entity.name} is not in the collection, and no other ${relation.target.name} can take it. Give a new row.`;
  throw errorAt(at, "NOT_FOUND", message);
}

function leave(scope: WriteScope, row: FoundRow, { relation, kind, at }: RowLink, outcome: Outcome): void {
  const { entity, details } = row;
  // A junction's row may be asked for from either end.
  const next = row.links.find(
    (other) => isSet(other) && (details?.through ? other.kind === "implied" : other.relation.name === relation.name),
  );
  const movesAway = relation.fields.some((field) => hasOtherValue(scope, row, field));
  if (kind === "deleted") {
    outcome.deletes = true;
  } else if (next && isLinked(scope, row, next)) {
    if (kind === "removed") throw badInputAt(at, `This ${nounOf(row)} is both added and removed. Do one or the other.`);
  } else if (next || movesAway) {
    // The input says where it goes.
  } else if (details?.through || isOwning(relation)) {
    outcome.deletes = true;
  } else if (clearedBy(relation).length > 0) {
    outcome.links.push({ relation, target: null, at, kind: "implied", differs: true });
  } else {
    const holder = relation.target;
    const collection = collectionsOver(relation, holder).find((one) => one.kind === "inverse");
    const from = collection ? `${holder.name}.${collection.name}` : `its ${holder.name}`;
    const hint = `Keep it, delete it, or add it to another ${holder.name}.`;
    throw badInputAt(
      at,
      `${entity.name}.${relation.name} is required, so this ${entity.name} cannot leave ${from}. ${hint}`,
    );
  }
}

/** The action depends on what the input gives and not on what would change, or a refusal would reveal the stored value. */
function actionOf(row: FoundRow, { links, deletes }: Outcome): WriteAction | undefined {
  if (row.state === "new") return "CREATE";
  if (deletes || row.action) return deletes ? "DELETE" : row.action;
  const { details } = row;
  const writes =
    details?.edits ??
    details?.passwords ??
    details?.collections ??
    links.some(({ kind, differs }) => differs || kind === "given");
  return writes || hasTexts(row.values) ? "UPDATE" : undefined;
}

function changeOf(source: FoundRow, action: WriteAction): Change {
  const { entity, at, state, key, values, stored, details } = source;
  return {
    entity,
    at,
    state,
    key,
    values,
    stored,
    defaults: undefined,
    links: NO_LINKS,
    action,
    source,
    details,
    holders: NO_LINKS,
    effect: action === "UPDATE" ? "unknown" : "changed",
  };
}

function refuseUseOfDeleted(changes: readonly Change[]): void {
  for (const change of changes) {
    const { action, values, details, links } = change;
    for (const { target, at } of links) {
      if (action === "DELETE") throw deletedAndWritten(change, at);
      if (isChange(target) && target.action === "DELETE") throw deletedAndWritten(target, at);
    }
    if (action === "DELETE" && (hasTexts(values) || details?.edits || details?.passwords)) {
      throw deletedAndWritten(change, change.at);
    }
  }
}

function deletedAndWritten({ source }: Change, at: Path): EspalierError {
  return badInputAt(at, `One ${nounOf(source)} is both deleted and written or linked to. Do one or the other.`);
}
