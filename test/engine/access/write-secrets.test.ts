import { propertyOptions } from "../../support/property";
import { randomCases, kindOf } from "./random/changes";
import { assertCovering, Tally, type Random } from "./random/random";
import { randomModel, type Model } from "./random/model";
import { judge, type Case } from "./random/reference";
import { ROUTES, routesFor, type Route } from "./random/routes";
import type { State } from "./random/rows";
import { linesOf, startModelServer, type ModelServer } from "./random/server";
import { readable, secretsInvolved, LEAK_KINDS, possibleLeaks, twinOf } from "./random/twins";

const REQUESTS_PER_MODEL = 100;

const DIFFERENCES = [
  "hidden row added",
  "hidden row removed",
  "hidden row's value",
  "unreadable field",
  "unreadable link",
];
const REQUIRED_LABELS = [
  ...LEAK_KINDS,
  ...[...ROUTES, ...DIFFERENCES].flatMap((label) => [`${label}: allowed`, `${label}: refused`]),
];

/** Only these may reveal that a hidden row exists. An import's conflict has no code, so its message is matched. */
const MAY_REVEAL = /CONFLICT|IN_USE|Another \w+ (already )?has/;

/** Picks a change that involves a hidden value, preferring the kinds and routes that have been tried least. */
function pickCase(random: Random, model: Model, chosen: Tally) {
  // The reference only guides the choice: a write that several rules refuse has little chance to leak.
  const cases = randomCases(random, model, 80).map((change) => {
    const { reasons } = judge(change);
    const secrets = secretsInvolved(change);
    const labels = secrets.flatMap((secret) => [
      `${secret} ${[...reasons]}`,
      `${secret} ${reasons.size} ${kindOf(change)}`,
    ]);
    return { change, labels: reasons.size > 1 ? [] : labels };
  });
  const twinned = [...chosen.rarest(cases, 6), ...cases.slice(0, 3)].flatMap(({ change, labels }) => {
    const { twin, differences } = twinOf(random, change);
    if (differences.length === 0) return [];
    const routes = routesFor(change, true)
      .map((route) => ({
        route,
        reasons: judge(change, route).reasons.size,
        leaks: possibleLeaks(change, twin, route),
      }))
      .filter(({ route, reasons, leaks }) => {
        const isFirst =
          chosen.missing([...leaks, ...route.labels.map((label) => `${label} ${reasons === 0}`)]).length > 0;
        return isFirst || random.chance(reasons > 1 ? 15 : leaks.length > 0 ? 60 : 35);
      });
    const tried = routes.flatMap(({ route, reasons, leaks }) => [
      ...leaks,
      ...route.labels.map((label) => `${label} ${reasons === 0}`),
    ]);
    return { change, twin, differences, routes, labels: [...labels, ...tried] };
  });
  // Changes that could leak are rare, so a kind that has not been tried yet goes first.
  const fresh = twinned.filter(({ labels }) => chosen.missing(LEAK_KINDS).some((leak) => labels.includes(leak)));
  const [best] = chosen.rarest(fresh.length > 0 ? fresh : twinned, 1);
  chosen.add(new Set(best?.labels));
  return best;
}

async function resultOn(server: ModelServer, before: State, { viewer }: Case, { request }: Route) {
  await server.store(before);
  const response = await server.send(request, viewer);
  return { response, before, after: await server.stored() };
}

/** Sends a request to both sets of rows, and says how it went. */
async function compare(server: ModelServer, change: Case, twin: State, route: Route) {
  const { model, before, viewer, steps } = change;
  const runs = [await resultOn(server, before, change, route), await resultOn(server, twin, change, route)];
  const responses = runs.map(({ response }) => response);
  if (MAY_REVEAL.test(JSON.stringify(responses))) return "skipped";

  // What the viewer could read before, and still can. A cascade may follow a link that they cannot read.
  const [seen, ...views] = [before, ...runs.map(({ after }) => after)].map((state) => readable(model, state, viewer));
  const deletes = steps.some(({ action }) => action === "DELETE");
  const kept = [...seen.keys()].filter((key) => runs.every(({ after }) => after.has(key)));
  const effects = runs.map(({ before, after }, index) =>
    kept.map((key) => {
      const fields = Object.keys(seen.get(key)!).filter((field) =>
        views.every((view) => field in (view.get(key) ?? {})),
      );
      const moved = Number(after.get(key)!.version ?? 0) - Number(before.get(key)!.version ?? 0);
      return `${key}: version +${moved}, ${deletes ? "" : fields.map((field) => views[index].get(key)![field])}`;
    }),
  );
  try {
    expect(JSON.stringify(responses)).not.toContain("INTERNAL_SERVER_ERROR");
    expect(responses[1]).toEqual(responses[0]);
    expect(effects[1]).toEqual(effects[0]);
  } catch (error) {
    const [rows, otherRows] = [linesOf(before), linesOf(twin)];
    const difference = [
      ...rows.filter((line) => !otherRows.includes(line)).map((line) => `- ${line}`),
      ...otherRows.filter((line) => !rows.includes(line)).map((line) => `+ ${line}`),
    ];
    const details = [viewer, route.request].map((value) => JSON.stringify(value));
    throw new Error(
      [(error as Error).message, ...details, ...rows, "The twin:", ...difference, server.schema].join("\n"),
      {
        cause: error,
      },
    );
  }
  return responses[0].errors || responses[0].data?.result.count === 0 ? "refused" : "allowed";
}

it("gives a write the same result whatever the viewer cannot read", async () => {
  const [chosen, covered] = [new Tally(), new Tally()];
  const options = propertyOptions({ numRuns: 1, seed: 12 });
  await assertCovering(
    options,
    () => covered.missing(REQUIRED_LABELS),
    async (random, isWanted) => {
      const model = randomModel(random, "leaks");
      let server: ModelServer | undefined;
      try {
        for (let tried = 0, cases = 0; tried < REQUESTS_PER_MODEL && cases < 100; cases++) {
          const found = pickCase(random, model, chosen);
          if (!found) continue;
          const { change, twin, differences, routes } = found;
          for (const { route, reasons, leaks } of routes) {
            const labels = (outcome: string) => [
              outcome,
              ...leaks,
              ...[...route.labels, ...differences].map((label) => `${label}: ${outcome}`),
            ];
            tried++;
            if (!isWanted(labels(reasons === 0 ? "allowed" : "refused"))) continue;
            const outcome = await compare((server ??= await startModelServer(model)), change, twin, route);
            covered.add(outcome === "skipped" ? [outcome] : labels(outcome));
          }
        }
      } finally {
        await server?.close();
      }
    },
  );

  expect(covered.of("skipped")).toBeLessThan((covered.of("allowed") + covered.of("refused")) / 3);
});
