// Given Jest's JSON reports, fails if some test passed in none of them.
import { readFileSync } from "node:fs";

const tests = process.argv
  .slice(2)
  .flatMap((report) => JSON.parse(readFileSync(report, "utf8")).testResults)
  .flatMap((file) =>
    file.assertionResults.map(({ fullName, status }) => ({ id: `${file.name}: ${fullName}`, status })),
  );

const passed = new Set(tests.filter(({ status }) => status === "passed").map(({ id }) => id));
const neverRun = new Set(tests.map(({ id }) => id).filter((id) => !passed.has(id)));

for (const id of neverRun) console.error(`Never ran: ${id}`);
console.log(`${passed.size} tests passed, ${neverRun.size} never ran.`);
process.exitCode = neverRun.size > 0 || passed.size === 0 ? 1 : 0;
