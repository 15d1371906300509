import type { Session } from "../database/database";
import type { Entity } from "../model/model";
import { PROBE } from "../sql/write/transaction";
import { isWritten, type Graph, type Row } from "./graph";
import { adoptEdits, proposedInstance } from "./hook-edits";
import { hookedEntities, hookOwners } from "./hooks-of";
import { storedInstance, wholeRows, type Instance } from "./instances";
import { isChanged } from "./prepare/changes";
import { addTo, ask, type Question } from "./questions";
import type { Change, EntityHooks } from "./scope";
import { withinTurn } from "./turns";

/** The `afterCommit` calls that a transaction has earned so far. One that is taken off the list is not made. */
const earned = new WeakMap<Session, object[]>();

/** Gives a function that withdraws the `afterCommit` calls earned from now on, for when their writes are undone. */
export function markAfterCommits(session: Session): () => void {
  const count = earned.get(session)?.length ?? 0;
  return () => void earned.get(session)?.splice(count);
}

/** Calls the user's hooks for one write: each once, with all the changes to its entity. */
export class Hooks {
  readonly #entities: ReadonlySet<Entity>;
  readonly #before = new Map<Row, Instance>();

  constructor(private readonly graph: Graph) {
    this.#entities = hookedEntities(graph);
  }

  /** Reads the locked rows. */
  loads(): Question[] {
    return wholeRows(
      this.graph.scope,
      this.#rows((row) => row.state === "stored" && isWritten(row)),
    );
  }

  async beforeWrite(): Promise<void> {
    const { scope } = this.graph;
    for (const row of this.#rows((one) => one.state === "stored" && isChanged(one)))
      this.#before.set(row, storedInstance(scope, row));
    const changes = this.#changes(["beforeWrite"], (row) => proposedInstance(scope, row));
    if (changes.size === 0) return;
    await this.#call("beforeWrite", changes);
    adoptEdits(this.graph, new Map([...changes].flatMap(([row, { after }]) => (after ? [[row, after]] : []))));
  }

  async afterWrite(): Promise<void> {
    const { scope } = this.graph;
    const moments = ["afterWrite", "afterCommit"] as const;
    const wanted = hookedEntities(this.graph, ...moments);
    if (wanted.size === 0) return;
    await ask(
      scope.session,
      wholeRows(
        scope,
        this.#rows((row) => wanted.has(row.entity) && isChanged(row) && !row.deleted),
      ),
    );
    const changes = this.#changes(moments, (row) => storedInstance(scope, row));
    const list = earned.get(scope.session) ?? [];
    earned.set(scope.session, list);
    for (const call of this.#calls("afterCommit", changes)) {
      const index = list.push(call) - 1;
      scope.afterCommit(() => list[index] === call && call());
    }
    await this.#call("afterWrite", changes);
  }

  #rows(test: (row: Row) => boolean): Row[] {
    return this.#entities.size === 0
      ? []
      : this.graph.rows.filter((row) => this.#entities.has(row.entity) && test(row));
  }

  #changes(moments: readonly (keyof EntityHooks)[], afterOf: (row: Row) => Instance): Map<Row, Change> {
    const wanted = hookedEntities(this.graph, ...moments);
    const change = (row: Row): Change => ({
      action: row.deleted ? "DELETE" : row.state === "stored" ? "UPDATE" : "CREATE",
      before: this.#before.get(row) ?? null,
      after: row.deleted ? null : afterOf(row),
    });
    return new Map(this.#rows((row) => wanted.has(row.entity) && isChanged(row)).map((row) => [row, change(row)]));
  }

  #calls(moment: keyof EntityHooks, changes: ReadonlyMap<Row, Change>): (() => unknown)[] {
    const { hooks, context } = this.graph.scope;
    const byOwner = new Map<Entity, Change[]>();
    for (const [row, change] of changes) for (const owner of hookOwners(row.entity)) addTo(byOwner, owner, change);
    return [...byOwner].flatMap(([{ name }, own]) =>
      (hooks.get(name) ?? []).filter((one) => moment in one).map((one) => () => one[moment]?.(own, context)),
    );
  }

  async #call(moment: keyof EntityHooks, changes: ReadonlyMap<Row, Change>): Promise<void> {
    const { scope } = this.graph;
    const sent = scope.session.clientStatements;
    await withinTurn(scope, async () => {
      for (const call of this.#calls(moment, changes)) await call();
    });
    // A statement whose failure a hook swallowed must not pass for one of this write's, and be forgiven.
    const doubtful = scope.session.clientStatements > sent || this.graph.rows.some((row) => row.contested);
    if (moment === "beforeWrite" && doubtful) await scope.session.query(PROBE);
  }
}
