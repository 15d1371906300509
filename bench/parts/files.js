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

/** `espalier import` against psql's `\copy`. */
export async function files({ shop }) {
  progress("importing a million rows");
  const { dir, url } = shop();
  const file = path.join(SCRATCH, "offers.csv");
  writeFileSync(file, ["sku,name,price", ...offers(0, 0, ROWS).map((row) => Object.values(row).join()), ""].join("\n"));

  async function timed(work) {
    psql(url, "-c", "TRUNCATE offer", "-c", "CHECKPOINT");
    const began = performance.now();
    await work();
    const seconds = (performance.now() - began) / 1000;
    strictEqual(psql(url, "-c", "SELECT count(*) FROM offer"), String(ROWS));
    return seconds;
  }

  let peak = 0;
  async function runImport() {
    const child = track(
      spawn(process.execPath, [CLI, "import", "Offer", file, "--dir", dir, "--db", url], { stdio: "ignore" }),
    );
    const watch = setInterval(() => (peak = Math.max(peak, memoryMb(child.pid, "VmHWM"))), 100);
    await once(child, "exit");
    clearInterval(watch);
  }

  const [copies, imports] = [[], []];
  for (let round = 0; round < 3; round++) {
    copies.push(await timed(() => psql(url, "-c", `\\copy offer (sku, name, price) FROM '${file}' CSV HEADER`)));
    imports.push(await timed(runImport));
  }
  psql(url, "-c", "TRUNCATE offer");
  const [copy, imported] = [copies, imports].map(median);
  table(
    ["A million CSV rows", "`\\copy`", "`import`", "Ratio", "Peak memory"],
    [
      [
        "median of 3",
        `${number(copy)} s`,
        `${number(imported)} s`,
        under(imported / copy, 4, "times"),
        under(peak, 300, "MB"),
      ],
    ],
  );
}
