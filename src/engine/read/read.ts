import { type Bindings, KEYS } from "../plan/inputs";
import type { ReadPlan, Stage } from "../plan/outputs";
import { errorMarkerText, HOLE, NEXT } from "./marks";
import type { RequestState } from "../request/request-state";
import { Forest } from "./forest";
import type { KeyTexts } from "./reader";

/** Runs a plan and its stages, and gives the JSON text, with the marks that only an ending can resolve. */
export async function readText(request: RequestState, plan: ReadPlan, bindings: Bindings): Promise<string> {
  const text = await request.runtime.store.reader.read(request.session, plan, bindings, request.limits);
  return finishRead(request, plan, text, bindings);
}

/** The same from the text that the plan's statement has given. */
export function finishRead(
  request: RequestState,
  plan: ReadPlan,
  text: string,
  bindings: Bindings,
): string | Promise<string> {
  if (plan.counted) request.spend("responseBytes", text.length);
  return plan.stages.length === 0 || !text.includes(HOLE) ? text : fillHoles(request, plan.stages, text, bindings);
}

/** The same for a keyed plan: the text of each key. */
export async function readKeyed(
  request: RequestState,
  plan: ReadPlan,
  bindings: Bindings,
  keys: readonly KeyTexts[],
): Promise<string[]> {
  return keys.length === 0 ? [] : (await readText(request, plan, bindings.with(KEYS, keys))).split(NEXT);
}

async function fillHoles(
  request: RequestState,
  stages: readonly Stage[],
  text: string,
  bindings: Bindings,
): Promise<string> {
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
    const fillings = nodes.length > 0 ? await runStage(request, stage, nodes, bindings) : [];
    found.forEach(({ place }, order) => (pieces[place] = fillings[order] ?? ""));
  }
  return pieces.join("");
}

/** A node is the JSON of its key's texts. */
async function runStage(
  request: RequestState,
  stage: Stage,
  nodes: readonly string[],
  bindings: Bindings,
): Promise<string[]> {
  const keysOf = (all: readonly string[]) => JSON.parse(`[${all.join()}]`) as KeyTexts[];
  const starts = bindings.with(KEYS, keysOf([...new Set(nodes)]));
  const forest = new Forest(await request.runtime.store.reader.edges(request.session, stage, starts));
  if (stage.kind === "depth")
    return nodes.map((node) => forest.stepsFrom(node)?.toString() ?? errorMarkerText("cycle"));

  let total = 0;
  const lists = nodes.map((node) => {
    request.checkTime();
    const list = forest.depthFirst(node, stage.walk.maxDepth, stage.slice);
    total += list?.length ?? 0;
    if (total > request.limits.rows) throw request.exceeded("rows");
    return list;
  });
  const rows = await readKeyed(request, stage.rows, bindings, keysOf(lists.flatMap((list) => list ?? [])));
  let end = 0;
  return lists.map((list) => (list ? `[${rows.slice(end, (end += list.length)).join()}]` : errorMarkerText("cycle")));
}
