import { contender, load } from "../lib/load.js";
import { memoryMb } from "../lib/processes.js";
import { number, progress, table, under } from "../lib/report.js";
import { bodyFor, serve } from "../lib/shop.js";
import { neverSeen, WORKLOADS } from "../workloads.js";

const [REQUESTS, SAMPLES, MOST_RUNS] = [200_000, 5, 300];

/** Resident memory while no document ever comes twice. */
export async function memory({ postgres, shop }) {
  progress("200,000 changing documents");
  const server = await serve(shop());
  const changing = contender("espalier", server, bodyFor("espalier", neverSeen(WORKLOADS.byId)));
  const samples = [];
  for (let sent = 0, runs = 0; samples.length < SAMPLES && runs < MOST_RUNS; runs++) {
    sent += (await load(changing, 3, postgres)).requests;
    if (sent >= (REQUESTS / SAMPLES) * (samples.length + 1))
      samples.push([number(sent), `${number(memoryMb(server.pid))} MB`]);
  }
  samples.push(["peak", under(memoryMb(server.pid, "VmHWM"), 250, "MB")]);
  await server.stop();
  table(
    ["After requests", ...samples.map(([sent]) => sent)],
    [["Resident memory", ...samples.map(([, size]) => size)]],
  );
}
