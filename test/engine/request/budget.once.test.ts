import fc from "fast-check";
import { DEFAULT_LIMITS, RetryLaterError } from "../../../src/core/common/limits";
import { Budget } from "../../../src/engine/request/budget";
import { propertyOptions } from "../../support/property";

const memoryBytes = 8_000_000;
const step = fc.record({
  action: fc.constantFrom("admit", "admit", "take", "check", "wait", "shrink", "release"),
  pick: fc.nat(),
  bytes: fc.oneof(fc.nat(1000), fc.nat(500_000), fc.nat(1_500_000), fc.nat(2 * memoryBytes)),
});
const nextTurn = () => new Promise(setImmediate);

test("whatever requests do, all but one stay within the budget, no waiter is forgotten, and it ends empty", async () => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: "max" }), async (steps) => {
    const budget = new Budget({ ...DEFAULT_LIMITS, memoryBytes, queue: 20 }, 2);
    const [open, waiting, started] = [new Set(), new Set(), new Set()];
    for (const { action, pick, bytes } of steps) {
      const one = [...open][pick % open.size];
      try {
        if (action === "admit" || !one) open.add(budget.admit(bytes));
        else if (action === "release") {
          budget.release(one);
          open.delete(one);
          waiting.delete(one);
        } else if (waiting.has(one)) continue;
        else if (action === "take") budget.take(one, bytes);
        else if (action === "check") budget.checkRoom(one, bytes);
        else if (action === "shrink") budget.resize(one, Math.min(bytes, one.bytes));
        // A request has one input, so it starts once.
        else if (!started.has(one) && started.add(one) && !budget.tryStart(one, bytes)) {
          waiting.add(one);
          void budget.waitFor(one, bytes).then(() => waiting.delete(one));
        }
      } catch (error) {
        if (!(error instanceof RetryLaterError)) throw error;
        expect(open.size).toBeGreaterThan(0);
      }
      if (pick % 2) await nextTurn();
      const sizes = [...open].map((each) => each.bytes);
      expect(budget.usedBytes).toBe(sizes.reduce((sum, size) => sum + size, 0));
      expect(budget.usedBytes - Math.max(0, ...sizes)).toBeLessThanOrEqual(memoryBytes);
      expect(budget.activeRequests).toBeLessThanOrEqual(22);
    }
    // Only requests that run come to an end, so a forgotten waiter would be left over.
    for (let turns = 0; open.size > 0 && turns < 100; turns++) {
      for (const one of open) if (!waiting.has(one) && open.delete(one)) budget.release(one);
      await nextTurn();
    }
    expect([open.size, budget.usedBytes, budget.activeRequests, budget.queuedRequests]).toEqual([0, 0, 0, 0]);
  });
  await fc.assert(property, propertyOptions({ numRuns: 200, seed: 1 }));
});
