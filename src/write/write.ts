import { findRows } from "./find/find";
import { FoundRows } from "./find/found";
import { createGraph, type Graph } from "./graph";
import { Hooks } from "./hooks/hooks";
import { hookedEntities } from "./hooks/owners";
import { RowReader } from "./input/rows";
import { checkAbsentRows } from "./prepare/absent";
import { comparisons, needsWriting, touchHolders } from "./prepare/changes";
import { fillDefaults } from "./prepare/defaults";
import { applyEdits } from "./prepare/edits";
import { foldExtras, keepGuardedExtras } from "./prepare/extras";
import { drawKeys } from "./prepare/keys";
import { settleLinks } from "./prepare/links";
import { hashPasswords } from "./prepare/passwords";
import { Demands } from "./prepare/rules";
import { checkStoredRows, checkVersions } from "./prepare/stored";
import { ask } from "./questions";
import type { WriteScope } from "./scope";
import { stagesOf, targetsFirst } from "./store/stages";
import { store } from "./store/store";
import { cycleChecks } from "./tree/cycles";
import { TreeLocks } from "./tree/lock";
import { fillPositions } from "./tree/positions";

/** A write that has been checked as far as it can be without changing anything. */
export interface PreparedWrite {
  /** Whether losing a race for a new row's key would leave more to undo than the one statement. */
  readonly needsUndo: boolean;
  /** Runs the hooks and writes. If it fails, part of it may be written. */
  readonly apply: () => Promise<void>;
}

/** One attempt at a write. Root, nested, bulk and imported rows all go through it: read them in, then `prepare`. */
export class Write {
  readonly graph: Graph;
  readonly reader: RowReader;
  readonly found: FoundRows;
  readonly trees: TreeLocks;
  #prelude: { readonly rows: number; readonly run: () => Promise<void> } | undefined;

  constructor(scope: WriteScope, purpose?: Graph["purpose"]) {
    this.graph = createGraph(scope, purpose);
    this.reader = new RowReader(this.graph);
    this.found = new FoundRows(this.graph);
    this.trees = new TreeLocks(scope);
  }

  /** Adds a change to so many other rows, to be made once the write is allowed. */
  beforeStoring(rows: number, run: () => Promise<void>): void {
    this.#prelude = { rows, run };
  }

  async prepare(): Promise<PreparedWrite> {
    const { graph } = this;
    const { scope } = graph;
    await this.trees.takeFor(graph);
    await findRows(graph, this.found);
    checkAbsentRows(graph);
    checkStoredRows(graph);

    const demands = new Demands(graph);
    await ask(scope.session, demands.checks("before"));
    checkVersions(graph);

    fillDefaults(graph);
    for (const row of graph.rows) {
      applyEdits(scope, row);
      keepGuardedExtras(scope, row);
      foldExtras(scope, row);
    }
    await hashPasswords(graph);
    await drawKeys(graph);
    const waiting = graph.rows.filter((row) => !settleLinks(scope, row));

    const hooks = new Hooks(graph);
    await ask(scope.session, [...comparisons(graph), ...hooks.loads()]);
    touchHolders(graph);
    scope.spend("writeRows", graph.rows.filter(needsWriting).length + (this.#prelude?.rows ?? 0));

    const hooked = hookedEntities(graph, "beforeWrite").size > 0;
    const needsUndo = (hooked || waiting.length > 0) && graph.rows.some((row) => row.contested);
    return { needsUndo, apply: () => this.#apply(demands, hooks, hooked) };
  }

  async #apply(demands: Demands, hooks: Hooks, hooked: boolean): Promise<void> {
    const { graph } = this;
    const { scope } = graph;
    await hooks.beforeWrite();
    if (hooked) {
      await hashPasswords(graph);
      await this.trees.takeFor(graph);
    }
    await fillPositions(graph);
    await this.#prelude?.run();

    const ordered = targetsFirst(graph.rows.filter(needsWriting));
    await store(graph, stagesOf(scope, ordered));
    scope.wrote();
    await ask(scope.session, [...demands.checks("after"), ...cycleChecks(graph, ordered.cyclic || hooked)]);
    await hooks.afterWrite();
  }
}
