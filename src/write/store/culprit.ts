import { DatabaseError } from "pg";
import { lookupKeys } from "../../api/members";
import { matchName } from "../../api/write/keys";
import { EspalierError } from "../../common/errors";
import { hasField, sameFields } from "../../model/fields";
import type { Field } from "../../model/model";
import { RELEASE, SAVEPOINT } from "../../sql/write/transaction";
import { refusalOfValues, violationOf, type Violation } from "../constraints";
import type { Row } from "../graph";
import { inside, pathOf, type Place } from "../place";
import { nth } from "../questions";
import type { WriteScope } from "../scope";
import { turnOf, writeQuestion } from "./modifications";

/**
 * The row that made a statement fail, found by writing ever smaller parts of it again. That is exact for any
 * constraint, trigger or language of the server's messages. It starts at a savepoint, and leaves rows written.
 */
export async function findCulprit(scope: WriteScope, error: DatabaseError, given: readonly Row[]): Promise<Row> {
  // Deletes and unlinks go first, as in the statement. Updates and inserts keep the input's order between them.
  const rank = (row: Row): number => Math.min(turnOf(row), 2);
  const rows = given.toSorted((one, other) => rank(one) - rank(other));
  // The first `kept` rows are written. The first `low` do not give the error, and the first `high` do.
  let [kept, low, high] = [0, 0, rows.length];
  while (!areAlike(rows.slice(low, high))) {
    const middle = Math.floor((low + high) / 2);
    const trial = await tryWriting(scope, rows.slice(kept, middle));
    if (!trial) kept = middle;
    if (trial && trial.code === error.code && trial.constraint === error.constraint && trial.column === error.column)
      high = middle;
    else low = middle;
  }
  return nth(rows, low + 1);
}

/** Whether it would make no difference to the error which of them is blamed. */
function areAlike(rows: readonly Row[]): boolean {
  return rows.every(({ at, entity }) => at === rows[0]?.at && entity === rows[0]?.entity);
}

async function tryWriting(scope: WriteScope, rows: readonly Row[]): Promise<DatabaseError | undefined> {
  try {
    await scope.session.batch([writeQuestion(scope, rows).statement, RELEASE, SAVEPOINT], { prepare: false });
    return undefined;
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    await scope.session.recover();
    return error;
  }
}

/** What PostgreSQL said of the row, in the model's names and pointing at the input. */
export function explainAt({ model }: WriteScope, error: DatabaseError, row: Row): unknown {
  const violation = violationOf(model, error, row.entity) ?? refusalOfValues(error, row.entity);
  if (!violation) return error;
  const message = [violation.cause, mendFor(violation, row) ?? violation.mend].filter(Boolean).join(" ");
  return new EspalierError(violation.code, message, { inputPath: pathOf(placeOf(violation, row)), cause: error });
}

function placeOf({ fields = [] }: Violation, { at, links, deleted }: Row): Place {
  if (deleted) return at;
  // A key's other parts often come from the enclosing row or the token.
  const linkOf = (field: Field) => links.find(({ relation }) => hasField(relation.fields, field));
  const spelt = fields.filter(
    (field) => !field.hidden && linkOf(field)?.kind !== "implied" && field.default?.kind !== "claim",
  );
  const [only] = spelt;
  if (!only) return at;
  const link = linkOf(only);
  if (link && spelt.every((field) => linkOf(field) === link)) return link.at;
  return spelt.length === 1 ? inside(at, only.name) : at;
}

function mendFor({ code, fields = [] }: Violation, { entity, intent, at }: Row): string | undefined {
  const key =
    code === "CONFLICT" && intent === "create" && lookupKeys(entity).find((one) => sameFields(one.fields, fields));
  if (!key) return undefined;
  const isRoot = (pathOf(at) ?? []).slice(1).every((step) => typeof step === "number");
  const how = isRoot ? `upsert with match: ${matchName(key)}` : `add _match: ${matchName(key)}`;
  return `To use that row, ${how}; or give another value.`;
}
