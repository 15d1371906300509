// Compiles a connection: one page of rows, and its cursors, flags and count.

import { badInput } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import { reversed } from "../../../engine/plan/connection";
import { plainCursor } from "../../../engine/plan/cursor";
import type { Bindings } from "../../../engine/plan/inputs";
import type { ConnectionOutput, Keyset, PageField } from "../../../engine/plan/outputs";
import type { OrderTerm } from "../../../engine/plan/rows";
import { unfinishedText } from "../../../engine/read/markers";
import { rowsIn } from "../../../engine/read/outputs";
import { sql } from "../sql";
import { isPastSql, rangesFromStart, rangesPast } from "./ranges";
import type { Below, Compile, CompilePart, Render, Scope } from "./scope";
import type { Row } from "./select";

export function compileConnection(plan: ConnectionOutput, scope: Scope, compile: Compile): Render {
  if (plan.start ?? plan.end) scope.compilation.checks.push((bindings) => checkCursors(plan, bindings));
  const connection = new ConnectionCompiler(plan, scope);
  const part: CompilePart = (output) => {
    if (output.kind === "pageField") return connection.field(output.name);
    if (output.kind !== "page") return undefined;
    const { level, scope: ofRows, rowsOf } = connection.page;
    level.weight += Math.max(1, rowsIn(output.item));
    return scope.array((row) => connection.shown(rowsOf(row)), compile(output.item, ofRows, part));
  };
  return scope.unlessCycle(plan.rows, compile(plan.object, scope, part));
}

/** Each of its levels is added when a field first needs it. */
class ConnectionCompiler {
  readonly #fields = new Map<PageField, Render>();
  #page?: Below;

  constructor(
    private readonly plan: ConnectionOutput,
    private readonly scope: Scope,
  ) {}

  /** The page, with one extra row to tell if more follow. */
  get page(): Below {
    return (this.#page ??= this.#addPage());
  }

  #addPage(): Below {
    const { rows, order, start, end, size, tail } = this.plan;
    const row = this.scope.levelRow;
    const beforeEnd = end ? [isPastSql(order.map(reversed), end, row)] : [];
    const ranges = start ? rangesPast(order, start, row) : rangesFromStart(order, row);
    return this.scope.below(rows, {
      ranges: ranges.map((range) => ({
        ...range,
        conditions: [...range.conditions, ...beforeEnd],
      })),
      descending: order[0]?.descending,
      slice: { limit: size + 1, offset: 0 },
      shown: (all) => this.shown(all),
      readsMore: tail !== undefined,
    });
  }

  /** The rows that the client gets, in the order that it gets them. */
  shown(rows: readonly Row[]): Row[] {
    const { size, tail = size, backward } = this.plan;
    const end = Math.min(rows.length, size);
    const shown = rows.slice(Math.max(0, end - tail), end);
    return backward ? shown.reverse() : shown;
  }

  field(name: PageField): Render {
    return getOrCreate(this.#fields, name, () => this.#field(name));
  }

  #field(name: PageField): Render {
    switch (name) {
      case "cursor":
        return this.#cursor();
      case "startCursor":
      case "endCursor": {
        const [cursor, { rowsOf }] = [this.field("cursor"), this.page];
        return (row) => {
          const edge = this.shown(rowsOf(row)).at(name === "startCursor" ? 0 : -1);
          return edge ? cursor(edge) : "null";
        };
      }
      case "totalCount": {
        const { scope, rowsOf } = this.scope.below(this.plan.rows, { groups: { keys: [], having: [] }, single: true });
        const index = scope.cell(sql`count(*)`);
        return (row) => String(rowsOf(row)[0]?.cells[index] ?? 0);
      }
      default: {
        const holds = (name === "hasNextPage") === this.plan.backward ? this.#hasEarlier() : this.#hasLater();
        return (row) => String(holds(row));
      }
    }
  }

  #hasLater(): (row: Row) => boolean {
    const { size, order, end } = this.plan;
    const [{ rowsOf }, isPastEnd] = [this.page, this.#anyFrom(order, end)];
    return (row) => rowsOf(row).length > size || isPastEnd(row);
  }

  #hasEarlier(): (row: Row) => boolean {
    const { size, tail, order, start } = this.plan;
    const isBeforeStart = this.#anyFrom(order.map(reversed), start);
    if (tail === undefined) return isBeforeStart;
    const { rowsOf } = this.page;
    return (row) => Math.min(rowsOf(row).length, size) > tail || isBeforeStart(row);
  }

  /** Tests for a row at or past the cursor. The order makes the database use its index. */
  #anyFrom(order: readonly OrderTerm[], keyset: Keyset | undefined): (row: Row) => boolean {
    if (!keyset) return () => false;
    const row = this.scope.levelRow;
    const { rowsOf } = this.scope.below(this.plan.rows, {
      ranges: rangesPast(order, keyset, row, true),
      descending: order[0]?.descending,
      slice: { limit: 1, offset: 0 },
    });
    return (parent) => rowsOf(parent).length > 0;
  }

  #cursor(): Render {
    const { order, signature, encrypted } = this.plan;
    const texts = order.map(({ value }) => this.page.scope.text(value));
    return (row) => {
      const json = JSON.stringify([signature, ...texts.map((text) => text(row))]);
      return encrypted ? unfinishedText(json) : `"${plainCursor(json)}"`;
    };
  }
}

/** These databases would compare a value of another type without complaint, as from a cursor older than a migration. */
function checkCursors({ order, start, end }: ConnectionOutput, bindings: Bindings): void {
  for (const keyset of [start, end]) {
    keyset?.forEach((operand, index) => {
      const text = typeof operand === "function" ? operand(bindings) : operand;
      try {
        if (text !== null) order[index]?.value.form.fromText(text);
      } catch {
        throw badInput("A value in a cursor is not of its field's type. Start again without the cursor.");
      }
    });
  }
}
