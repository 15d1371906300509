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
  const { scope } = graph;
  const positions = new Map(graph.rows.map((row, index) => [row, index]));
  const write = (rows: readonly Row[]): Question => writeQuestion(scope, rows, (row) => positions.get(row) ?? 0);
  let checks = existenceChecks(graph, graph.assumed, (row) => {
    throw notFound(row);
  });
  for (const [stage, rows] of stages.entries()) {
    if (stage > 0) for (const row of rows) settleLinks(scope, row);
    // Only a savepoint lets a failure be looked into, and a lone row needs none.
    const guarded = rows.length > 1 || checks.length > 0 || rows.some((row) => row.contested);
    try {
      await ask(
        scope.session,
        guarded ? [{ statement: SAVEPOINT }, ...checks, write(rows), { statement: RELEASE }] : [write(rows)],
      );
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      if (guarded) await scope.session.recover();
      await ask(scope.session, checks);
      if (error.code === UNIQUE_VIOLATION && (await wereCreatedMeanwhile(graph, rows))) throw new LostRace();
      throw explainAt(scope, error, await findCulprit(scope.session, error, rows, write));
    }
    checks = [];
  }
  await ask(scope.session, checks);
}

async function wereCreatedMeanwhile(graph: Graph, rows: readonly Row[]): Promise<boolean> {
  const contested = rows.filter((row) => row.contested && row.state === "absent");
  let missing = 0;
  await ask(
    graph.scope.session,
    existenceChecks(graph, contested, () => missing++),
  );
  if (missing === contested.length) return false;
  await graph.scope.session.query(RELEASE);
  return true;
}
