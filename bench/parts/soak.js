import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { createRequire } from "node:module";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { contender, race, ratioOf } from "../lib/load.js";
import { psql } from "../lib/postgres.js";
import { CLI, espalier, memoryMb, ROOT, SCRATCH, startServer } from "../lib/processes.js";
import { number, progress, rate, table } from "../lib/report.js";

const { Client } = createRequire(path.join(ROOT, "package.json"))("pg");

const HEAP_MB = 384;
const TIMEOUT_MS = 5000;
/** How many requests are sent at once to the table, each time that it is locked. */
const BURST = 400;
const MB = 1024 * 1024;

const MODEL = `
type Item @entity { id: Int!  sku: String! @unique  note: String }
type Doc @entity { id: Int!  body: String! }
type Busy @entity { id: Int!  sku: String! @unique  note: String }`;

const json = (query, variables) => Buffer.from(JSON.stringify({ query, variables }));
const small = (n) => JSON.stringify({ query: "query ($id: Int) { doc(id: $id) { id } }", variables: { id: n + 1 } });
const upsert = (type, plural, name, rows, noteLength) =>
  json(`mutation ($inputs: [${type}UpdateInput!]!) { upsert${plural}(match: SKU, inputs: $inputs) { count } }`, {
    inputs: Array.from({ length: rows }, (_, n) => ({ sku: `${name}${n}`, note: "x".repeat(noteLength) })),
  });

/** Overloads a server on a small heap, and checks that it lives, refuses cleanly, and recovers. */
export async function soak({ postgres, options }) {
  const { serve, url } = prepare(postgres);
  const { server, budget } = await serve("soaked");

  progress(`${options.soakSeconds} s of overload, with seed ${options.seed}`);
  const { outcomes, stalled } = await overload(server.url, url, options);
  // The stalled readers stay connected, so the server has to let go of them by itself.
  await sleep(TIMEOUT_MS + 2000);
  const { now, peak, memoryBytes } = budget();
  for (const response of stalled) response.destroy();
  const peakMb = memoryMb(server.pid, "VmHWM");
  // The machine's speed drifts, so the usual rate is that of a fresh server in the same rounds.
  const { server: control } = await serve("fresh");
  const pair = [contender("soaked", server, small), contender("fresh", control, small)];
  const { soaked, fresh } = await race(pair, options, postgres);
  await Promise.all([server.stop(), control.stop()]);

  const counted = ["ok", "503", "TIMEOUT", "left"];
  table(
    ["Clients", "Answered", "Refused (503)", "`TIMEOUT`", "Left", "Other", "Refused in: median, p99, max"],
    Object.entries(outcomes).map(([kind, all]) => {
      const times = all.flatMap(({ outcome, ms }) => (outcome === "503" ? ms : [])).sort((a, b) => a - b);
      const quantiles = [0.5, 0.99, 1].map((share) => times[Math.ceil(share * times.length) - 1]);
      return [
        kind,
        ...counted.map((name) => all.filter(({ outcome }) => outcome === name).length),
        all.filter(({ outcome }) => !counted.includes(outcome)).length,
        times.length > 0 ? `${quantiles.map(number).join(", ")} ms` : "",
      ];
    }),
  );
  table(
    ["Measure", "Result"],
    [
      ["Budget: limit, peak", `${number(memoryBytes / MB)} MB, ${number(peak.usedBytes / MB)} MB`],
      ["Longest queue", peak.queuedRequests],
      ["Peak heap, peak resident memory", `${number(peak.heapBytes / MB)} MB, ${number(peakMb)} MB`],
      ["Held afterwards", `${now.usedBytes} bytes, ${now.activeRequests} requests`],
      ["Small queries a second afterwards", rate(soaked)],
      ["On a fresh server, and the ratio", `${rate(fresh)}, ${ratioOf(soaked, fresh).toFixed(2)}`],
    ],
  );

  const seen = new Set(Object.values(outcomes).flatMap((all) => all.map(({ outcome }) => outcome)));
  const others = [...seen].filter((outcome) => !counted.includes(outcome));
  if (others.length > 0) throw new Error(`Some requests ended in another way: ${others.join("; ")}`);
  if (!seen.has("503")) throw new Error("Nothing was refused, so the server was not overloaded.");
  if (now.usedBytes !== 0 || now.activeRequests !== 0) throw new Error("The budget did not return to zero.");
}

function prepare(postgres) {
  const dir = path.join(SCRATCH, "soak");
  const url = postgres.createDatabase("soak");
  mkdirSync(path.join(dir, "schema"), { recursive: true });
  writeFileSync(path.join(dir, "schema/model.graphql"), MODEL);
  writeFileSync(path.join(dir, "espalier.config.ts"), `export default { limits: { timeoutMs: ${TIMEOUT_MS} } };`);
  espalier(["migrate", "new", "--dir", dir]);
  espalier(["migrate", "up", "--dir", dir, "--db", url]);
  psql(url, "-c", "INSERT INTO doc (body) SELECT repeat('x', 1000) FROM generate_series(1, 30000)", "-c", "ANALYZE");

  const node = [`--max-old-space-size=${HEAP_MB}`, "--require", path.join(ROOT, "bench/lib/watch-budget.cjs")];
  const args = [...node, CLI, "serve", "--dir", dir, "--db", url, "--port", "0"];
  async function serve(name) {
    const file = path.join(SCRATCH, `${name}-budget.json`);
    const server = await startServer(args, { BUDGET_FILE: file });
    return { server, budget: () => JSON.parse(readFileSync(file, "utf8")) };
  }
  return { serve, url };
}

/** Runs all kinds of client side by side. The seed fixes what each sends and how long it pauses, but not their order. */
async function overload(serverUrl, databaseUrl, { soakSeconds, seed }) {
  const end = performance.now() + soakSeconds * 1000;
  const bodies = [
    upsert("Item", "Items", "a", 10_000, 20),
    upsert("Item", "Items", "b", 2_000, 1000),
    upsert("Item", "Items", "c", 1, 9_000_000),
  ];
  const reads = [2_000, 10_000, 30_000].map((limit) => json(`{ docs(limit: ${limit}) { id body } }`));
  const blocked = upsert("Busy", "Busies", "d", 3_000, 10);
  const outcomes = {};
  const stalled = [];
  const record = async (kind, body, how) => {
    const outcome = await send(serverUrl, body, how);
    (outcomes[kind] ??= []).push(outcome);
  };

  let clients = 0;
  const repeat = (count, maxPauseMs, act) =>
    Array.from({ length: count }, async () => {
      const random = randomNumbers(seed + 1000 * clients++);
      const pick = (items) => items[random(items.length)];
      while (performance.now() < end) {
        await act(pick, random);
        await sleep(random(maxPauseMs));
      }
    });

  let locks = 0;
  await Promise.all([
    ...repeat(2, 20, (_, random) => record("small queries", small(random(30_000)))),
    ...repeat(4, 1000, (pick) => record("large bodies", pick(bodies))),
    ...repeat(3, 1000, (pick) => record("large responses", pick(reads))),
    ...repeat(2, 1000, (pick) => record("stalled readers", pick(reads), { stalled })),
    ...repeat(2, 500, (pick, random) =>
      record("leaving clients", pick([...bodies, ...reads]), { leaveMs: random(200) }),
    ),
    ...repeat(1, 10_000, async () => {
      const locker = new Client(databaseUrl);
      await locker.connect();
      await locker.query("BEGIN; LOCK busy");
      // Every third lock outlasts the requests' time.
      const unlocked = sleep(locks++ % 3 === 2 ? TIMEOUT_MS + 1000 : 2000).then(() => locker.end());
      const burst = [];
      while (burst.length < BURST) {
        burst.push(record("writes to a locked table", blocked));
        await sleep(2);
      }
      await Promise.all([unlocked, ...burst]);
    }),
  ]);
  return { outcomes, stalled };
}

/** Sends one request on a connection of its own, and says how it ended and when its answer began. */
function send(url, body, { stalled, leaveMs } = {}) {
  const began = performance.now();
  return new Promise((resolve) => {
    const headers = { "content-type": "application/json", connection: "keep-alive" };
    const outgoing = request(url, { method: "POST", headers, agent: false }, (response) => {
      const ms = performance.now() - began;
      let head;
      response.on("error", (error) => resolve({ outcome: error.message }));
      response.on("data", (chunk) => {
        head ??= chunk.toString("utf8", 0, 1000);
        if (!stalled || !head.startsWith('{"data"')) return;
        stalled.push(response.pause());
        resolve({ outcome: "ok", ms });
      });
      response.on("end", () => {
        resolve({ outcome: outcomeOf(response, head), ms });
        outgoing.destroy();
      });
    });
    outgoing.on("error", (error) => resolve({ outcome: error.message })).end(body);
    if (leaveMs === undefined) return;
    setTimeout(() => {
      resolve({ outcome: "left" });
      outgoing.destroy();
    }, leaveMs);
  });
}

function outcomeOf({ statusCode, headers }, head = "") {
  if (statusCode === 200 && head.startsWith('{"data"')) return "ok";
  const code = /"code":"(\w+)"/.exec(head)?.[1];
  if (statusCode === 503 && code === "UNAVAILABLE" && headers["retry-after"]) return "503";
  return code === "TIMEOUT" ? code : `${statusCode} ${head.slice(0, 200)}`;
}

/** A linear congruential generator of whole numbers below `max`. */
function randomNumbers(seed) {
  let state = Math.imul(seed, 2654435761);
  return (max) => Math.floor((((state = Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * max);
}
