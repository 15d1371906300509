import { deepStrictEqual } from "node:assert";
import { writeFileSync } from "node:fs";
import { SignJWT } from "jose";
import { contender, post, race, ratioOf } from "../lib/load.js";
import { atLeast, progress, rate, table } from "../lib/report.js";
import { bodyFor, makeProject, serve, startRival } from "../lib/shop.js";
import { neverSeen, WORKLOADS } from "../workloads.js";

const SECRET = "the benchmark's secret, of more than 32 bytes";

const withRules = (model) =>
  model
    .replace("type Category @entity", "$& @allow(to: [READ])")
    .replace("type Product @entity", '$& @allow(to: [READ], where: { price: { lte: { _claim: "ceiling" } } })');

const tokenOf = (user) =>
  new SignJWT({ sub: `user${user}`, ceiling: 1000 + user })
    .setProtectedHeader({ alg: "HS256" })
    .setExpirationTime("2h")
    .sign(Buffer.from(SECRET));

function projectWithMetrics() {
  const dir = makeProject("metrics");
  writeFileSync(`${dir}/espalier.config.ts`, "export default { metrics: { port: 0 } };");
  return dir;
}

/** Reads under conditions that take Espalier off its quickest path. `--only` picks rows by a word of their titles. */
export async function conditions({ postgres, shop, options }) {
  const { byId, list, orders } = WORKLOADS;
  const plain = await serve(shop());
  const ruled = await serve({ ...shop(), dir: makeProject("ruled", withRules) }, { ESPALIER_JWT_SECRET: SECRET });
  const measured = await serve({ ...shop(), dir: projectWithMetrics() });
  const postgraphile = await startRival("postgraphile", shop());
  const tokens = await Promise.all(Array.from({ length: 100 }, (_, user) => tokenOf(user)));

  const rows = [];
  async function compare(title, against, target, ...contenders) {
    if (options.only?.some((word) => title.includes(word)) === false) return;
    progress(title);
    const { ours, theirs } = await race(contenders, options, postgres);
    rows.push([title, rate(ours), against, rate(theirs), atLeast(ratioOf(ours, theirs), target)]);
  }
  const ours = (workload) => contender("ours", plain, bodyFor("espalier", workload));
  const rival = (workload) => contender("theirs", postgraphile, bodyFor("postgraphile", workload));

  for (const workload of [byId, list]) {
    const pair = [
      contender("ours", measured, bodyFor("espalier", workload)),
      contender("theirs", plain, bodyFor("espalier", workload)),
    ];
    await compare(`${workload.name}, with metrics on`, "Espalier without", 0.95, ...pair);
  }
  for (const workload of [byId, list]) {
    const body = bodyFor("espalier", workload);
    deepStrictEqual(await post(ruled.url, body(1), tokens[0]), await post(plain.url, body(1)));
    const pair = [contender("ours", ruled, body, { tokens }), contender("theirs", plain, body)];
    await compare(`${workload.name}, with a token and a row rule`, "Espalier without", 0.8, ...pair);
  }
  for (const workload of [byId, list, orders]) {
    const resolved = { ...workload, espalier: workload.espalier.replace("sku name", "sku name: shout") };
    await compare(
      `${workload.name}, with a resolver on every product`,
      "PostGraphile without",
      1,
      ours(resolved),
      rival(workload),
    );
  }
  for (const workload of [byId, orders]) {
    await compare(
      `${workload.name}, a new document every time`,
      "PostGraphile",
      1,
      ours(neverSeen(workload)),
      rival(neverSeen(workload)),
    );
  }
  for (const server of [plain, ruled, measured, postgraphile]) await server.stop();
  table(["Requests a second", "Espalier", "Against", "Its rate", "Ratio"], rows);
}
