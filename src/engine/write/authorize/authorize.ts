// The fourth phase of a write checks the ChangeSet against the model and the access rules. What depends on the stored
// result is left to `PermissionChecks.after`.

import { defined, type EspalierError } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import type { Action, Entity, Field, Member } from "../../../core/model/model";
import type { UpdateRule } from "../../plan/access";
import { ALWAYS, NEVER } from "../../plan/condition";
import { ruleForDeleted } from "../../plan/deleted-rules";
import { neverIfForbidden } from "../../plan/expressions";
import { type Change, type ChangeSet, isChange, type LinkChange } from "../changes/change-set";
import { infoOf, isClaimed } from "../entity-info";
import { errorAt, childPath, type Path, withPath } from "../paths";
import { keyChangeError, referenceOf, textInKey, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { claimedText, sameText } from "../texts";
import {
  checkOpen,
  checkOppositeWritable,
  checkWritable,
  guardedOppositeCollections,
  writesMember,
  writtenLinks,
  writtenMembersWithRules,
} from "./members";
import { type Permission, PermissionChecks } from "./permissions";
import { denied, ConditionTests, readableWhere, type Verdict } from "./condition-tests";

/** Throws unless the viewer may make the changes, as far as that can be told before they are made. */
export async function authorize(scope: WriteScope, changeSet: ChangeSet): Promise<PermissionChecks> {
  const { restricted } = scope.access;
  const required = new RequiredPermissions(scope);
  for (const change of changeSet.changes) {
    if (change.details?.deleted) {
      required.addDeleted(change);
      continue;
    }
    checkWritable(scope, change);
    const opposites = guardedOppositeCollections(scope, change);
    for (const end of opposites) checkOppositeWritable(scope, change, end);
    if (!restricted) continue;
    required.addChange(change);
    for (const { relation, row, at, mayBeMissing } of opposites) {
      if (relation.allow.length === 0 || (isChange(row) && row.action === "DELETE")) continue;
      required.add(row, relation, row.state === "new" ? "CREATE" : "UPDATE", at, mayBeMissing);
    }
  }
  if (restricted)
    for (const { row, field } of changeSet.repeatedKeys)
      required.add(row, field, "READ", childPath(row.at, field.name));

  const tests = new ConditionTests();
  const checks = new PermissionChecks(scope, required.permissions, tests);
  const readable = restricted ? readabilityOfWrites(scope, changeSet.changes, tests) : [];
  const commands = tests.commands();
  if (commands.length > 0) await scope.writer.run(commands);
  checks.assertBefore();
  // Whether a version changes must not reveal the old value of a field that the viewer may not read.
  for (const [change, isReadable] of readable) if (!isReadable()) change.effect = "forced";

  checkStoredValues(scope, changeSet);
  return checks;
}

/** Collects the permissions that the viewer needs. It refuses at once what no rule could allow. */
class RequiredPermissions {
  readonly permissions: Permission[] = [];
  readonly #rules = new Map<Entity | Member, Partial<Record<string, readonly UpdateRule[]>>>();

  constructor(private readonly scope: WriteScope) {}

  addChange(change: Change): void {
    const { entity, action, at, details, state } = change;
    this.add(change, entity, action, at);
    if (action === "DELETE") return;
    for (const member of writtenMembersWithRules(this.scope, change))
      this.add(change, member, action, childPath(at, member.name));
    for (const link of writtenLinks(change)) this.#addCopiedKey(change, link);
    if (state !== "stored") return;
    // These errors depend on the stored value: a sum that does not fit, and a version that has moved.
    for (const edit of details?.edits ?? [])
      if (edit.name === "_increment") this.add(change, edit.field, "READ", edit.at);
    const { version } = infoOf(entity);
    if (version && details?.version !== undefined) this.add(change, version, "READ", childPath(at, version.name));
  }

  /** The rules judge a deleted row before it returns, so that it cannot supply its own permission. */
  addDeleted(change: Change): void {
    const { scope } = this;
    const { entity, details, at } = change;
    for (const action of details?.deleted === "restore" ? (["DELETE", "CREATE"] as const) : (["DELETE"] as const)) {
      checkOpen(scope, change, action);
      const before = ruleForDeleted(scope.forms, entity, scope.access.rows(entity, action));
      if (before === ALWAYS) continue;
      const rules = [{ before, after: ALWAYS }];
      this.permissions.push({ row: change, subject: entity, action, rules, at, mayBeMissing: false });
    }
  }

  add(row: WriteRow, subject: Entity | Member, action: Action, at: Path, mayBeMissing = false): void {
    const known = getOrCreate(this.#rules, subject, () => ({}));
    const isNew = row.state === "new";
    try {
      const rules = (known[`${action} ${String(isNew)}`] ??= this.#rulesFor(subject, action, isNew));
      if (rules.some(({ before, after }) => before === ALWAYS && after === ALWAYS)) return;
      this.permissions.push({ row, subject, action, rules, at, mayBeMissing });
    } catch (error) {
      throw withPath(error, at);
    }
  }

  #rulesFor(subject: Entity | Member, action: Action, isNew: boolean): readonly UpdateRule[] {
    const { access } = this.scope;
    if (action === "UPDATE") return access.updateRules(subject);
    const condition = "kind" in subject ? access.member(subject, action) : access.rows(subject, action);
    return [isNew ? { before: ALWAYS, after: condition } : { before: condition, after: ALWAYS }];
  }

  /** A link copies its target's key into a field of the row, where the viewer could then read it. */
  #addCopiedKey({ entity }: Change, { relation, target, at }: LinkChange): void {
    const { scope } = this;
    if (!target || entity.internal) return;
    for (const field of relation.fields) {
      const reference = referenceOf(relation, field);
      if (isClaimed(field) || isKnown(scope, target, reference)) continue;
      const isHidden = scope.origin === "client" && reference.hidden;
      if ((!isHidden && readableWhere(scope, reference) === ALWAYS) || !mayBeRead(scope, entity, field)) continue;
      if (isHidden) throw copiesHiddenKey(scope, field, reference, at);
      this.add(target, reference, "READ", at);
    }
  }
}

/** Whether the input or the token gives the row's value of this field. */
function isKnown(scope: WriteScope, row: WriteRow, field: Field): boolean {
  if (row.values[field.name] !== undefined || textInKey(row, field) !== undefined) return true;
  return isClaimed(field) && sameText(scope, field, textOf(scope, row, field), claimedText(scope, field));
}

function mayBeRead(scope: WriteScope, entity: Entity, field: Field): boolean {
  if (field.hidden || readableWhere(scope, field) === NEVER) return false;
  return neverIfForbidden(() => scope.access.rows(entity, "READ")) !== NEVER;
}

function copiesHiddenKey(scope: WriteScope, field: Field, reference: Field, at: Path): EspalierError {
  const [shown, hidden] = [`${field.entity.name}.${field.name}`, reference.entity.name];
  return denied(
    scope,
    at,
    `This link would copy a hidden key of ${hidden} into ${shown}. Give ${field.name} itself, or make it @hidden too.`,
  );
}

/** For each update, whether the viewer may read all that it writes. */
function readabilityOfWrites(
  scope: WriteScope,
  changes: readonly Change[],
  tests: ConditionTests,
): [Change, Verdict][] {
  const withheld = new Map<Entity, readonly Field[]>();
  const withheldOf = ({ fields }: Entity) =>
    fields.filter((field) => !field.retired && readableWhere(scope, field) !== ALWAYS);
  return changes.flatMap((change) => {
    if (change.action !== "UPDATE") return [];
    return getOrCreate(withheld, change.entity, withheldOf)
      .filter((field) => writesMember(change, field))
      .map((field): [Change, Verdict] => [change, tests.test(change, readableWhere(scope, field))]);
  });
}

/** This runs after the rules, so that only those who may know a row's key or version learn of it. */
export function checkStoredValues(scope: WriteScope, { changes, repeatedKeys }: ChangeSet): void {
  for (const { row, field, text } of repeatedKeys) {
    if (!sameText(scope, field, text, row.stored?.[field.name]))
      throw keyChangeError(row, field, childPath(row.at, field.name));
  }
  for (const change of changes) if (!change.details?.versionOnlyIfChanged) checkVersion(change);
}

export function checkVersion({ entity, state, stored, details, at }: Change): void {
  if (details?.version === undefined || state !== "stored") return;
  const { name } = defined(infoOf(entity).version, "a version field");
  if (stored?.[name] === details.version) return;
  const message = `This ${entity.name} is no longer at ${name} ${details.version}. Read it again, and repeat your change.`;
  throw errorAt(childPath(at, name), "STALE", message);
}
