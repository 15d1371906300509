import { lookupKeys } from "../../../core/api/members";
import { matchName } from "../../../core/api/writable";
import { defined, EspalierError } from "../../../core/common/errors";
import { hasField, sameFields } from "../../../core/model/fields";
import type { Entity, Field } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { childPath, type Path, pathOf } from "../paths";
import type { WriteScope } from "../scope";
import type { Violation } from "../writer";

const RESTORE_CONFLICT_HINT = "Change or delete that row, and then restore this one.";

/** Turns the database's refusal of a row into an error that uses the model's names and points at the input. */
export function explainAt({ writer }: WriteScope, refusal: Error, row: Change): unknown {
  const violation = writer.explain(refusal, row.entity);
  if (!violation) return refusal;
  const message = [violation.cause, hintFor(violation, row) ?? violation.hint].filter(Boolean).join(" ");
  return new EspalierError(violation.code, message, { inputPath: pathOf(pathFor(violation, row)), cause: refusal });
}

/** Explains the refusal of rows of `entity` that are deleted or restored with the row `root`. */
export function explainFollowing({ writer }: WriteScope, refusal: Error, entity: Entity, root: Change): unknown {
  const violation = writer.explain(refusal, entity);
  if (!violation) return refusal;
  const { code, cause } = violation;
  const verb = root.action === "DELETE" ? "leave" : "return";
  const hint = code === "CONFLICT" ? [RESTORE_CONFLICT_HINT] : [];
  const message = [`A ${entity.name} cannot ${verb} with this ${root.entity.name}.`, cause, ...hint].join(" ");
  return new EspalierError(code, message, { inputPath: pathOf(root.at), cause: refusal });
}

function pathFor({ fields = [] }: Violation, { at, links, action, details }: Change): Path {
  if (action === "DELETE" || details?.deleted) return at;
  // A key's other parts often come from the enclosing row or the token.
  const linkWith = (field: Field) => links.find(({ relation }) => hasField(relation.fields, field));
  const given = fields.filter(
    (field) => !field.hidden && linkWith(field)?.kind !== "implied" && field.default?.kind !== "claim",
  );
  const [only] = given;
  if (!only) return at;
  const link = linkWith(only);
  if (link && given.every((field) => linkWith(field) === link)) return link.at;
  return given.length === 1 ? childPath(at, only.name) : at;
}

function hintFor({ code, fields = [] }: Violation, { entity, source, at }: Change): string | undefined {
  if (code === "CONFLICT" && source.details?.deleted) return RESTORE_CONFLICT_HINT;
  const key =
    code === "CONFLICT" &&
    source.intent === "create" &&
    lookupKeys(entity).find((one) => sameFields(one.fields, fields));
  if (!key) return undefined;
  const isRoot = (pathOf(at) ?? []).slice(1).every((step) => typeof step === "number");
  const how = isRoot ? `upsert with match: ${matchName(key)}` : `add _match: ${matchName(key)}`;
  const orDeleted = entity.softDelete && !key.where ? " If the row is deleted, restore or purge it first." : "";
  return `To use that row, ${how}; or give another value.${orDeleted}`;
}

/** The cause of the error for a row that the database skipped without an error of its own. */
export class CancelledWrite extends Error {}

export function cancelledError(rows: readonly Change[], verb: string): Error {
  const { entity, at } = defined(rows[0], "a row");
  const message = `A trigger or a policy of the database kept some ${entity.name} from being ${verb}.`;
  const inputPath = rows.length === 1 ? pathOf(at) : undefined;
  return new EspalierError("FORBIDDEN", message, { inputPath, cause: new CancelledWrite() });
}

export function lostRaceError(): EspalierError {
  return new EspalierError(
    "ABORTED",
    "Another request created the same row first, and nothing was written. Send it again.",
  );
}

export function interruptedError(): EspalierError {
  const cause =
    "A write had to be made again while other statements of the request ran beside it, and nothing was written.";
  return new EspalierError("ABORTED", `${cause} Await each write before the next.`);
}
