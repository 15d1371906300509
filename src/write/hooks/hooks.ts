import { addTo } from "../../common/group-by";
import type { Entity } from "../../model/model";
import { PROBE } from "../../sql/write/transaction";
import { isWritten, type Graph, type Row } from "../graph";
import { storedInstance, wholeRows, type Instance } from "../instances";
import { isChanged } from "../prepare/changes";
import { ask, type Question } from "../questions";
import type { Change, EntityHooks } from "../scope";
import { withinTurn } from "../turns";
import { callAfterCommit } from "./after-commit";
import { adoptEdits, checkStartingValues, proposedInstance } from "./edits";
import { hookedEntities, hookOwners } from "./owners";

type Moment = keyof EntityHooks;
type Changes = ReadonlyMap<Row, Change>;

/** Calls the user's hooks for one write: each once, with all the changes to its entity. */
export class Hooks {
  /** The locked rows, as they were. */
  readonly #before = new Map<Row, Instance>();

  constructor(private readonly graph: Graph) {}

  /** Reads what the hooks need of the locked rows. */
  loads(): Question[] {
    const locked = this.#rows().filter((row) => row.state === "stored" && isWritten(row));
    return wholeRows(this.graph.scope, locked);
  }

  async beforeWrite(): Promise<void> {
    const { graph } = this;
    const { scope } = graph;
    for (const row of this.#rows().filter(isChanged)) if (row.stored) this.#before.set(row, storedInstance(scope, row));
    const rows = this.#rows("beforeWrite").filter(isChanged);
    if (rows.length === 0) return;

    const changes = this.#changes(rows, (row) => proposedInstance(scope, row));
    const sent = scope.session.clientStatements;
    await this.#call("beforeWrite", changes);
    // A statement whose failure a hook swallowed must not pass for one of this write's, and be forgiven.
    const doubtful = scope.session.clientStatements > sent || graph.rows.some((row) => row.contested);
    await ask(scope.session, [...(doubtful ? [{ statement: PROBE }] : []), ...checkStartingValues(graph)]);
    adoptEdits(graph, changes);
  }

  async afterWrite(): Promise<void> {
    const { scope } = this.graph;
    const rows = this.#rows("afterWrite", "afterCommit").filter(isChanged);
    if (rows.length === 0) return;
    const remaining = rows.filter((row) => !row.deleted);
    await ask(scope.session, wholeRows(scope, remaining));
    const changes = this.#changes(rows, (row) => storedInstance(scope, row));
    for (const call of this.#calls("afterCommit", changes)) callAfterCommit(scope, call);
    await this.#call("afterWrite", changes);
  }

  /** The rows whose entities have such hooks, or any hooks. */
  #rows(...moments: Moment[]): Row[] {
    const entities = hookedEntities(this.graph, ...moments);
    return entities.size === 0 ? [] : this.graph.rows.filter((row) => entities.has(row.entity));
  }

  #changes(rows: readonly Row[], afterOf: (row: Row) => Instance): Changes {
    const change = (row: Row): Change => ({
      action: row.deleted ? "DELETE" : row.state === "stored" ? "UPDATE" : "CREATE",
      before: this.#before.get(row) ?? null,
      after: row.deleted ? null : afterOf(row),
    });
    return new Map(rows.map((row) => [row, change(row)]));
  }

  #calls(moment: Moment, changes: Changes): (() => unknown)[] {
    const { hooks, context } = this.graph.scope;
    const byOwner = new Map<Entity, Change[]>();
    for (const [row, change] of changes) for (const owner of hookOwners(row.entity)) addTo(byOwner, owner, change);
    return [...byOwner].flatMap(([{ name }, own]) =>
      (hooks.get(name) ?? []).filter((one) => moment in one).map((one) => () => one[moment]?.(own, context)),
    );
  }

  #call(moment: Moment, changes: Changes): Promise<void> {
    return withinTurn(this.graph.scope, async () => {
      for (const call of this.#calls(moment, changes)) await call();
    });
  }
}
