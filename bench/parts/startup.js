import { appendFileSync, cpSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { median, post } from "../lib/load.js";
import { psql } from "../lib/postgres.js";
import { CLI, espalier, memoryMb, ROOT, SCRATCH, startServer } from "../lib/processes.js";
import { progress, table, under } from "../lib/report.js";
import { serve } from "../lib/shop.js";

const TABLES = 500;

/** How soon the example shop is ready, and a project of 500 related tables. */
export async function startup({ postgres, options: { rounds } }) {
  /** The first time is left out: it writes `generated/`, or creates the embedded database. */
  async function repeated(measure) {
    const results = [];
    for (let turn = 0; turn <= rounds; turn++) results.push(await measure(turn));
    return Object.fromEntries(
      Object.keys(results[0]).map((key) => [key, median(results.slice(1).map((result) => result[key]))]),
    );
  }
  async function ready(starting) {
    const server = await starting;
    const result = { seconds: server.readyMs / 1000, mb: memoryMb(server.pid, "VmHWM") };
    await server.stop();
    return result;
  }

  progress("starting the example");
  const example = { dir: path.join(SCRATCH, "example"), url: postgres.createDatabase("example") };
  for (const entry of ["schema", "resolvers", "migrations", "seed.graphql"]) {
    cpSync(path.join(ROOT, entry), path.join(example.dir, entry), { recursive: true });
  }
  espalier(["migrate", "up", "--dir", example.dir, "--db", example.url]);
  const dev = () => startServer([CLI, "dev", "--dir", example.dir, "--port", "0"]);
  const served = await repeated(() => ready(serve(example)));
  const developed = await repeated(() => ready(dev()));
  const watching = await dev();
  const reloaded = await repeated((turn) => reload(watching, example.dir, turn));
  await watching.stop();

  progress(`${TABLES} tables`);
  const url = postgres.createDatabase("wide");
  psql(url, "-f", wideSchema());
  const pulled = await repeated((turn) => {
    const dir = path.join(SCRATCH, `wide${turn}`);
    mkdirSync(dir);
    const began = performance.now();
    espalier(["pull", "--dir", dir, "--db", url]);
    return { seconds: (performance.now() - began) / 1000 };
  });
  const wide = await repeated(() => ready(serve({ dir: path.join(SCRATCH, "wide0"), url })));

  table(
    ["Start", "Median"],
    [
      ["the example: `serve` ready", under(served.seconds, 1, "s")],
      ["the example: `dev` ready, on an existing embedded database", under(developed.seconds, 2, "s")],
      ["the example: from saving a new entity until it answers", under(reloaded.seconds, 1, "s")],
      [`${TABLES} related tables: \`pull\``, under(pulled.seconds, 10, "s")],
      [`${TABLES} related tables: \`serve\` ready`, `${under(wide.seconds, 5, "s")}, ${under(wide.mb, 600, "MB")}`],
    ],
  );
}

async function reload(server, dir, turn) {
  await sleep(500);
  const began = performance.now();
  appendFileSync(path.join(dir, "schema/added.graphql"), `type Step${turn}Note @entity { id: Int! }\n`);
  const query = JSON.stringify({ query: `{ step${turn}Notes { id } }` });
  for (let tries = 0; tries < 1000; tries++) {
    if (await post(server.url, query).catch(() => false)) return { seconds: (performance.now() - began) / 1000 };
    await sleep(20);
  }
  throw new Error("dev did not reload.");
}

/** Each table has eight columns, two of which refer to earlier tables. */
function wideSchema() {
  const tables = Array.from({ length: TABLES }, (_, n) => {
    const links = n > 1 ? [n - 1, (n - 1) >> 1].map((other) => `, thing${other}_id int REFERENCES thing${other}`) : [];
    return `CREATE TABLE thing${n} (id serial PRIMARY KEY, code varchar(20) NOT NULL UNIQUE, name text, amount numeric(12, 2),
      active boolean NOT NULL DEFAULT true, seen_at timestamptz${links.join("")});`;
  });
  const file = path.join(SCRATCH, "wide.sql");
  writeFileSync(file, tables.join("\n"));
  return file;
}
