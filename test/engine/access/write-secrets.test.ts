import { propertyOptions } from "../../support/property";
import { randomCases, sortOf } from "./random/changes";
import { assertCovering, Tally, type Dice } from "./random/dice";
import { randomModel, type Model } from "./random/model";
import { judge, type Case } from "./random/reference";
import { ROUTES, routesFor, type Route } from "./random/routes";
import type { State } from "./random/rows";
import { linesOf, startStage, type Stage } from "./random/stage";
import { readable, secretsMet, TRAPS, trapsOf, twinOf } from "./random/twins";

const REQUESTS_PER_MODEL = 100;

const DIFFERENCES = [
  "hidden row added",
  "hidden row removed",
  "hidden row's value",
  "unreadable field",
  "unreadable link",
];
const TO_MEET = [
  ...TRAPS,
  ...[...ROUTES, ...DIFFERENCES].flatMap((label) => [`${label}: allowed`, `${label}: refused`]),
];

/** Only these may tell that a hidden row exists. An import's conflict has no code, so its words stand for it. */
const TELLING = /CONFLICT|IN_USE|Another \w+ (already )?has/;

/** A change that comes near a secret, and among many the one whose sort and routes have been tried least. */
function tellingCase(dice: Dice, model: Model, chosen: Tally) {
  // The reference only steers here: a write that several rules refuse has little chance to leak.
  const cases = randomCases(dice, model, 80).map((change) => {
    const { reasons } = judge(change);
    const secrets = secretsMet(change);
    const labels = secrets.flatMap((secret) => [
      `${secret} ${[...reasons]}`,
      `${secret} ${reasons.size} ${sortOf(change)}`,
    ]);
    return { change, labels: reasons.size > 1 ? [] : labels };
  });
  const twinned = [...chosen.rarest(cases, 6), ...cases.slice(0, 3)].flatMap(({ change, labels }) => {
    const { twin, differences } = twinOf(dice, change);
    if (differences.length === 0) return [];
    const routes = routesFor(change, true)
      .map((route) => ({ route, reasons: judge(change, route).reasons.size, traps: trapsOf(change, twin, route) }))
      .filter(({ route, reasons, traps }) => {
        const isFirst =
          chosen.missing([...traps, ...route.labels.map((label) => `${label} ${reasons === 0}`)]).length > 0;
        return isFirst || dice.chance(reasons > 1 ? 15 : traps.length > 0 ? 60 : 35);
      });
    const tried = routes.flatMap(({ route, reasons, traps }) => [
      ...traps,
      ...route.labels.map((label) => `${label} ${reasons === 0}`),
    ]);
    return { change, twin, differences, routes, labels: [...labels, ...tried] };
  });
  // Traps are rare, and one that has not been set yet goes first.
  const fresh = twinned.filter(({ labels }) => chosen.missing(TRAPS).some((trap) => labels.includes(trap)));
  const [best] = chosen.rarest(fresh.length > 0 ? fresh : twinned, 1);
  chosen.add(new Set(best?.labels));
  return best;
}

async function resultOn(stage: Stage, before: State, { viewer }: Case, { request }: Route) {
  await stage.store(before);
  const response = await stage.send(request, viewer);
  return { response, before, after: await stage.stored() };
}

/** Sends a request to both sets of rows, and says how it went. */
async function compare(stage: Stage, change: Case, twin: State, route: Route) {
  const { model, before, viewer, steps } = change;
  const runs = [await resultOn(stage, before, change, route), await resultOn(stage, twin, change, route)];
  const responses = runs.map(({ response }) => response);
  if (TELLING.test(JSON.stringify(responses))) return "left aside";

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
    const told = [viewer, route.request].map((value) => JSON.stringify(value));
    throw new Error([(error as Error).message, ...told, ...rows, "The twin:", ...difference, stage.schema].join("\n"), {
      cause: error,
    });
  }
  return responses[0].errors || responses[0].data?.result.count === 0 ? "refused" : "allowed";
}

it("gives a write the same result whatever the viewer cannot read", async () => {
  const [chosen, met] = [new Tally(), new Tally()];
  const options = propertyOptions({ numRuns: 3, seed: 12 });
  await assertCovering(
    options,
    () => met.missing(TO_MEET),
    async (dice, isWanted) => {
      const model = randomModel(dice, "leaks");
      let stage: Stage | undefined;
      try {
        for (let tried = 0, cases = 0; tried < REQUESTS_PER_MODEL && cases < 100; cases++) {
          const found = tellingCase(dice, model, chosen);
          if (!found) continue;
          const { change, twin, differences, routes } = found;
          for (const { route, reasons, traps } of routes) {
            const labels = (outcome: string) => [
              outcome,
              ...traps,
              ...[...route.labels, ...differences].map((label) => `${label}: ${outcome}`),
            ];
            tried++;
            if (!isWanted(labels(reasons === 0 ? "allowed" : "refused"))) continue;
            const outcome = await compare((stage ??= await startStage(model)), change, twin, route);
            met.add(outcome === "left aside" ? [outcome] : labels(outcome));
          }
        }
      } finally {
        await stage?.close();
      }
    },
  );

  expect(met.of("left aside")).toBeLessThan((met.of("allowed") + met.of("refused")) / 3);
});
