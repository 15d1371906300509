import { strictEqual } from "node:assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { median } from "../lib/load.js";
import { psql } from "../lib/postgres.js";
import { CLI, memoryMb, SCRATCH, track } from "../lib/processes.js";
import { number, progress, table, under } from "../lib/report.js";
import { offers } from "../workloads.js";

const ROWS = 1_000_000;

/** `espalier import` and `export` against psql's `\copy`. */
export async function files({ shop }) {
  progress("importing a million rows");
  const { dir, url } = shop();
  const file = path.join(SCRATCH, "offers.csv");
  writeFileSync(file, ["sku,name,price", ...offers(0, 0, ROWS).map((row) => Object.values(row).join()), ""].join("\n"));

  async function timed(work) {
    const began = performance.now();
    await work();
    const seconds = (performance.now() - began) / 1000;
    strictEqual(psql(url, "-c", "SELECT count(*) FROM offer"), String(ROWS));
    return seconds;
  }

  const peaks = { import: 0, export: 0 };
  async function run(command, ...args) {
    const all = [CLI, command, "Offer", ...args, "--dir", dir, "--db", url];
    const child = track(spawn(process.execPath, all, { stdio: "ignore" }));
    const watch = setInterval(() => (peaks[command] = Math.max(peaks[command], memoryMb(child.pid, "VmHWM"))), 100);
    const [status] = await once(child, "exit");
    clearInterval(watch);
    strictEqual(status, 0);
  }

  const empty = () => psql(url, "-c", "TRUNCATE offer", "-c", "CHECKPOINT");
  const [copies, imports, copiesOut, exports] = [[], [], [], []];
  for (let round = 0; round < 3; round++) {
    empty();
    copies.push(await timed(() => psql(url, "-c", `\\copy offer (sku, name, price) FROM '${file}' CSV HEADER`)));
    empty();
    imports.push(await timed(() => run("import", file)));
    copiesOut.push(await timed(() => psql(url, "-c", "\\copy offer TO '/dev/null' CSV HEADER")));
    exports.push(await timed(() => run("export")));
  }
  empty();
  const [copy, imported, copyOut, exported] = [copies, imports, copiesOut, exports].map(median);
  table(
    ["A million CSV rows", "Median of 3", "Against `\\copy`", "Peak memory"],
    [
      ["psql's `\\copy` in", `${number(copy)} s`, "", ""],
      ["`import`", `${number(imported)} s`, under(imported / copy, 2.5, "times"), under(peaks.import, 300, "MB")],
      ["psql's `\\copy` out", `${number(copyOut)} s`, "", ""],
      ["`export`", `${number(exported)} s`, under(exported / copyOut, 3, "times"), `${number(peaks.export)} MB`],
    ],
  );
}
