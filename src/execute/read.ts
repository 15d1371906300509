import { defined } from "../common/errors";
import { bind } from "../common/sql";
import { type Bindings, KEYS } from "../plan/inputs";
import type { ReadPlan, Stage } from "../plan/outputs";
import type { KeyTexts } from "../sql/keys";
import { faultText, HOLE, NEXT } from "../sql/marks";
import { statementOf } from "../sql/read";
import type { Call } from "./call";
import { Forest } from "./forest";

/** Runs a plan and its stages, and gives the JSON text, with the marks that only an ending can resolve. */
export async function readText(call: Call, plan: ReadPlan, bindings: Bindings): Promise<string> {
  const rows = await call.session.query(bind(statementOf(plan, call.limits), bindings));
  return finishRead(call, plan, defined(rows[0]?.[0], "the JSON of a read"), bindings);
}

/** The same from the text that the plan's statement has given. */
export function finishRead(call: Call, plan: ReadPlan, text: string, bindings: Bindings): string | Promise<string> {
  if (plan.counted) call.spend("responseBytes", text.length);
  return plan.stages.length === 0 || !text.includes(HOLE) ? text : fillHoles(call, plan.stages, text, bindings);
}

/** The same for a keyed plan: the text of each key. */
export async function readKeyed(
  call: Call,
  plan: ReadPlan,
  bindings: Bindings,
  keys: readonly KeyTexts[],
): Promise<string[]> {
  return keys.length === 0 ? [] : (await readText(call, plan, bindings.with(KEYS, keys))).split(NEXT);
}

async function fillHoles(call: Call, stages: readonly Stage[], text: string, bindings: Bindings): Promise<string> {
  const pieces = text.split(HOLE);
  const holes = stages.map((): { place: number; node: string }[] => []);
  for (let place = 1; place < pieces.length; place += 2) {
    const hole = pieces[place] ?? "";
    const keyStart = hole.indexOf("[");
    holes[Number(hole.slice(0, keyStart))]?.push({ place, node: hole.slice(keyStart) });
  }
  for (const [index, stage] of stages.entries()) {
    const found = holes[index] ?? [];
    const nodes = found.map(({ node }) => node);
    const fillings = nodes.length > 0 ? await runStage(call, stage, nodes, bindings) : [];
    found.forEach(({ place }, order) => (pieces[place] = fillings[order] ?? ""));
  }
  return pieces.join("");
}

/** A node is the JSON of its key's texts. */
async function runStage(call: Call, stage: Stage, nodes: readonly string[], bindings: Bindings): Promise<string[]> {
  const keysOf = (all: readonly string[]) => JSON.parse(`[${all.join()}]`) as KeyTexts[];
  const starts = bindings.with(KEYS, keysOf([...new Set(nodes)]));
  const forest = new Forest(await call.session.query(bind(statementOf(stage, call.limits), starts)));
  if (stage.kind === "depth") return nodes.map((node) => forest.stepsFrom(node)?.toString() ?? faultText("cycle"));

  let total = 0;
  const lists = nodes.map((node) => {
    call.checkTime();
    const list = forest.depthFirst(node, stage.walk.maxDepth, stage.slice);
    total += list?.length ?? 0;
    if (total > call.limits.rows) throw call.exceeded("rows");
    return list;
  });
  const rows = await readKeyed(call, stage.rows, bindings, keysOf(lists.flatMap((list) => list ?? [])));
  let end = 0;
  return lists.map((list) => (list ? `[${rows.slice(end, (end += list.length)).join()}]` : faultText("cycle")));
}
