import { DatabaseError } from "pg";
import { RELEASE, SAVEPOINT } from "../../sql/write/transaction";
import { existenceChecks } from "../find/lookups";
import type { Graph, Row } from "../graph";
import { notFound } from "../prepare/absent";
import { settleLinks } from "../prepare/links";
import { ask, type Question } from "../questions";
import { explainAt, findCulprit } from "./culprit";
import { writeQuestion } from "./modifications";

const UNIQUE_VIOLATION = "23505";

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

async function storeStage(graph: Graph, rows: readonly Row[], checks: readonly Question[]): Promise<void> {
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
