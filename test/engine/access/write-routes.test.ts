import { propertyOptions } from "../../support/property";
import { randomCases, kindOf } from "./random/changes";
import { assertCovering, Tally, type Random } from "./random/random";
import { randomModel, type Model } from "./random/model";
import { CODES, judge, type Case, type Verdict } from "./random/reference";
import { ROUTES, routesFor, type Route } from "./random/routes";
import { linesOf, startModelServer, type ModelServer } from "./random/server";

const REQUESTS_PER_MODEL = 170;

const REQUIRED_LABELS = [
  ...ROUTES.flatMap((route) => [`${route}: allowed`, `${route}: refused`]),
  ...["manager.save: allowed", "manager.remove: allowed", "allowed thanks to new rows", "omitted below the root"],
  ...Object.keys(CODES).flatMap((reason) => (reason === "CONFLICT" ? [] : `only: ${reason}`)),
];

function labelsOf(model: Model, route: Route, { reasons, doubts, needsNewRows }: Verdict): string[] {
  if (reasons.size === 0 && doubts.size > 0) return ["undecided"];
  const outcome = reasons.size === 0 ? "allowed" : "refused";
  const labels = [outcome, ...route.labels.map((label) => `${label}: ${outcome}`)];
  if (reasons.size === 0 && needsNewRows) labels.push("allowed thanks to new rows");
  // Only a write with a single reason shows that the check for that reason is made.
  if (reasons.size === 1) labels.push(`only: ${[...reasons]}`);
  // At the root, the API simply lacks the mutation.
  const isOpen = route.returns && model.types[route.returns.type].omit.length === 0;
  if (reasons.size === 1 && reasons.has("omitted") && isOpen) labels.push("omitted below the root");
  return labels;
}

/** Most random changes are refused for several reasons, so this picks the most informative of many. */
function pickCase(random: Random, model: Model, chosen: Tally) {
  const cases = randomCases(random, model, 120).map((change) => {
    const { reasons, needsNewRows } = judge(change);
    const summary = `${[...reasons]} ${needsNewRows && reasons.size === 0}`;
    return {
      change,
      labels:
        reasons.size > 1 ? [] : [summary, `${summary} ${change.steps.length}`, `${reasons.size} ${kindOf(change)}`],
    };
  });
  const routed = [...chosen.rarest(cases, 5), ...cases.slice(0, 6)].map(({ change, labels }) => {
    const routes = routesFor(change).map((route) => ({ route, verdict: judge(change, route) }));
    return {
      change,
      routes,
      labels: [...labels, ...routes.flatMap(({ route, verdict }) => labelsOf(model, route, verdict))],
    };
  });
  const [best] = chosen.rarest(routed, 1);
  chosen.add(new Set(best.labels));
  return best;
}

async function check(server: ModelServer, { before, viewer, steps }: Case, { request }: Route, verdict: Verdict) {
  await server.store(before);
  const { data, errors } = await server.send(request, viewer);
  const stored = linesOf(await server.stored());
  const { reasons, doubts, after } = verdict;
  // A bulk write passes over a hidden row without an error.
  const code = data?.result.count === 0 ? "NOT_FOUND" : errors?.[0].extensions?.code;
  const written = !errors && !code;
  const allowed = reasons.size === 0 && (doubts.size === 0 || written);
  try {
    expect(written).toBe(allowed);
    if (code) expect([...reasons, ...doubts].flatMap((reason) => CODES[reason])).toContain(code);
    expect(stored).toEqual(linesOf(allowed ? after : before));
  } catch (error) {
    const facts = Object.entries({ viewer, steps, request, reasons: [...reasons], errors });
    const details = facts.map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
    throw new Error([(error as Error).message, ...details, ...linesOf(before), server.schema].join("\n"), {
      cause: error,
    });
  }
}

it("gives a change the reference's verdict and rows by every route", async () => {
  const [chosen, covered] = [new Tally(), new Tally()];
  const options = propertyOptions({ numRuns: 2, seed: 12 });
  await assertCovering(
    options,
    () => covered.missing(REQUIRED_LABELS),
    async (random, isWanted) => {
      const model = randomModel(random, "verdicts");
      let server: ModelServer | undefined;
      try {
        for (let tried = 0; tried < REQUESTS_PER_MODEL;) {
          const { change, routes } = pickCase(random, model, chosen);
          for (const { route, verdict } of routes) {
            const labels = labelsOf(model, route, verdict);
            tried++;
            if (!isWanted(labels)) continue;
            await check((server ??= await startModelServer(model)), change, route, verdict);
            covered.add(labels);
          }
        }
      } finally {
        await server?.close();
      }
    },
  );

  expect(covered.of("undecided")).toBeLessThan((covered.of("allowed") + covered.of("refused")) / 20);
});
