// Loaded into `espalier serve` by the soak. It writes the budget's use to the file that BUDGET_FILE names.

const { renameSync, writeFileSync } = require("node:fs");
const { Budget } = require("../../dist/engine/request/budget.js");

const file = process.env.BUDGET_FILE;
const { admit } = Budget.prototype;

Budget.prototype.admit = function (bodyBytes) {
  // The first request shows which budget is the server's. All later ones run unchanged code.
  Budget.prototype.admit = admit;
  const peak = { usedBytes: 0, queuedRequests: 0, heapBytes: 0 };
  setInterval(() => {
    const { usedBytes, activeRequests, queuedRequests, limits } = this;
    const now = { usedBytes, activeRequests, queuedRequests, heapBytes: process.memoryUsage().heapUsed };
    for (const name in peak) peak[name] = Math.max(peak[name], now[name]);
    writeFileSync(`${file}.new`, JSON.stringify({ now, peak, memoryBytes: limits.memoryBytes }));
    renameSync(`${file}.new`, file);
  }, 100).unref();
  return this.admit(bodyBytes);
};
