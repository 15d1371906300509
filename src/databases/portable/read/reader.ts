// This folder runs read plans on MySQL, MariaDB and SQLite. Each to-many field is a *level*, with one statement for all
// its enclosing rows (level.ts), and to-one relations are joined. A plan is compiled once into its levels and into
// functions that turn their rows into JSON text (output.ts). A request then only runs the levels (run.ts).

import { getOrCreate } from "../../../core/common/util";
import { KEYS } from "../../../engine/plan/inputs";
import type { KeyedRead, Output, ReadPlan } from "../../../engine/plan/outputs";
import { KEY_SEPARATOR } from "../../../engine/read/markers";
import { rowsIn } from "../../../engine/read/outputs";
import type { CompiledRead, KeyTexts, Reader, ReadLimits } from "../../../engine/read/reader";
import { type PortableSession, ReadLimitError } from "../database";
import type { ReadContext } from "./context";
import { EdgeReader } from "./edges";
import { readHistory } from "./history";
import type { Level } from "./level";
import { compileOutput, firstOrNull } from "./output";
import { Run } from "./run";
import { type Compilation, joinWithin, type Render, Scope } from "./scope";
import { checkLength, type Row } from "./select";

export function createReader(context: ReadContext): Reader<PortableSession> {
  const plans = new WeakMap<ReadPlan, CompiledPlan>();
  const edges = new EdgeReader(context);
  const compile = (plan: ReadPlan, limits: ReadLimits) => {
    if (plans.get(plan)?.given !== limits) plans.delete(plan);
    return getOrCreate(plans, plan, () => compilePlan(context, plan, limits));
  };

  return {
    functions: new Map(),
    compile,
    async read(session, plan, bindings, given) {
      const { levels, limits, checks, render } = compile(plan, given);
      for (const check of checks) check(bindings);
      const keys = plan.keyed ? (bindings[KEYS] as readonly KeyTexts[]) : [[]];
      const rows = keys.map((key): Row => ({ cells: [], key, times: 1, below: [] }));
      const run = new Run(session, bindings, limits);
      if (plan.keyed) run.spend(keys.length * rowsIn(plan.output));
      await run.read(levels, rows);
      const text = joinWithin(rows, render, KEY_SEPARATOR, limits.responseBytes);
      const mayBeTooLong = text.length * MAX_BYTES_PER_CHARACTER > limits.responseBytes;
      if (mayBeTooLong && Buffer.byteLength(text) > limits.responseBytes) throw new ReadLimitError("responseBytes");
      return text;
    },
    edges: (session, walk, bindings) => edges.read(session, walk, bindings),
    call() {
      throw new Error("Only PostgreSQL calls functions.");
    },
    history: (...args) => readHistory(context, ...args),
  };
}

const MAX_BYTES_PER_CHARACTER = 3;

interface CompiledPlan extends CompiledRead, Pick<Compilation, "limits" | "checks"> {
  readonly given: ReadLimits;
  /** The levels at the top. */
  readonly levels: readonly Level[];
  readonly render: Render;
}

/** A level keeps its fragments, its functions, and statements for several keys, besides the one that is measured. */
const SIZE_PER_CHARACTER = 4;

function compilePlan(context: ReadContext, { output, keyed, inResponse }: ReadPlan, given: ReadLimits): CompiledPlan {
  const limits = inResponse ? given : { ...given, rows: Infinity };
  const compilation: Compilation = { context, limits, levels: [], checks: [] };
  const levels: Level[] = [];
  const top = Scope.top(compilation, levels, keyed?.fields ?? []);
  const render = keyed ? compileKeyed(keyed, output, top) : compileOutput(output, top);
  let [length, count] = [0, 0];
  for (const level of compilation.levels) {
    for (const { texts, values } of level.compiled()) {
      for (const part of [...texts, ...values]) length += typeof part === "string" ? part.length : 0;
      checkLength(length);
      count++;
    }
  }
  const [size, singleStatement] = [length * SIZE_PER_CHARACTER, count <= 1 && !keyed];
  return { given, limits, checks: compilation.checks, levels, render, size, singleStatement };
}

function compileKeyed({ fields, ignoreCase, rows }: KeyedRead, output: Output, top: Scope): Render {
  if (!rows) return compileOutput(output, top);
  const below = top.below(rows, {
    sought: { fields, ignoreCase, equality: "exact" },
    keyOf: ({ key }) => (key.includes(null) ? undefined : key),
    single: true,
  });
  return firstOrNull(below.rowsOf, compileOutput(output, below.scope));
}
