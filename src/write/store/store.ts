import { DatabaseError } from "pg";
import { sameFields } from "../../model/fields";
import { RELEASE, SAVEPOINT } from "../../sql/write/transaction";
import { violationOf } from "../constraints";
import { existenceChecks } from "../find/lookups";
import type { Graph, Row } from "../graph";
import { notFound } from "../prepare/absent";
import { settleLinks } from "../prepare/links";
import { ask, type Question } from "../questions";
import { reportedEntity } from "../reported";
import { baseOf } from "../shape";
import { explainAt, findCulprit } from "./culprit";
import { writeQuestion } from "./modifications";

const UNIQUE_VIOLATION = "23505";

/** A clash that comes back this often is between two of the write's own rows, such as twins under citext. */
const MOST_TRIES = 8;

/** Another request created a row between this one's lookup and its insert. What the statement wrote is undone. */
export class LostRace extends Error {}

/** Writes the rows, a statement for each stage. The assumed links are checked in the same round trip as the first. */
export async function store(graph: Graph, stages: readonly (readonly Row[])[]): Promise<void> {
  const checks = existenceChecks(graph, graph.assumed, (row) => {
    throw notFound(row);
  });
  const [first, ...later] = stages;
  await (first ? storeStage(graph, first, checks) : ask(graph.scope.session, checks));
  for (const rows of later) {
    for (const row of rows) settleLinks(graph.scope, row);
    await storeStage(graph, rows, []);
  }
}

async function storeStage(graph: Graph, rows: readonly Row[], checks: readonly Question[], tries = 1): Promise<void> {
  const { scope } = graph;
  const questions = [...checks, writeQuestion(scope, rows)];
  // Only a savepoint lets a failure be looked into, and a lone row needs none.
  const guarded = rows.length > 1 || checks.length > 0 || rows.some((row) => row.contested);
  try {
    await ask(scope.session, guarded ? [{ statement: SAVEPOINT }, ...questions, { statement: RELEASE }] : questions);
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    if (guarded) await scope.session.recover();
    await ask(scope.session, checks);
    if (error.code === UNIQUE_VIOLATION && (await wereCreatedMeanwhile(graph, rows))) {
      await scope.session.query(RELEASE);
      throw new LostRace();
    }
    // The row that it clashed with may have been deleted again since.
    if (error.code === UNIQUE_VIOLATION && tries < MOST_TRIES && isOnSoughtKey(graph, rows, error)) {
      await scope.session.query(RELEASE);
      return storeStage(graph, rows, checks, tries + 1);
    }
    throw explainAt(scope, error, await findCulprit(scope, error, rows));
  }
}

async function wereCreatedMeanwhile(graph: Graph, rows: readonly Row[]): Promise<boolean> {
  const contested = rows.filter((row) => row.contested && row.state === "absent");
  let missing = 0;
  const checks = existenceChecks(graph, contested, () => missing++);
  await ask(graph.scope.session, checks);
  return missing < contested.length;
}

function isOnSoughtKey({ scope }: Graph, rows: readonly Row[], error: DatabaseError): boolean {
  const sought = new Map(
    rows.flatMap(({ contested, entity, locator }) => (contested && locator ? [[locator.fields, entity] as const] : [])),
  );
  const table = reportedEntity(scope.model, error);
  return [...sought].some(
    ([fields, entity]) =>
      (table ?? baseOf(entity)) === baseOf(entity) &&
      sameFields(fields, violationOf(scope.model, error, entity)?.fields ?? []),
  );
}
