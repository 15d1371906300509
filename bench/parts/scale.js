import { contender, median, post, race, ratioOf } from "../lib/load.js";
import { atLeast, number, progress, rate, table, under } from "../lib/report.js";
import { bodyFor, makeShop, serve } from "../lib/shop.js";
import { offers, WORKLOADS } from "../workloads.js";

/** Ten times the rows, and ten times the input. */
export async function scale({ postgres, shop, options }) {
  progress("making ten times the rows");
  const [small, large] = [await serve(shop()), await serve(makeShop(postgres, 10))];
  const reads = [];
  for (const workload of [WORKLOADS.byId, WORKLOADS.list, WORKLOADS.orders]) {
    progress(workload.title);
    const contenders = [
      contender("one", small, bodyFor("espalier", workload)),
      contender("ten", large, bodyFor("espalier", workload, 10)),
    ];
    const { one, ten } = await race(contenders, options, postgres);
    reads.push([workload.title, rate(one), rate(ten), atLeast(ratioOf(ten, one), 0.8)]);
  }
  table(["Requests a second", "The usual rows", "Ten times the rows", "Ratio"], reads);

  progress("ten times the input");
  const lines = (count) =>
    Array.from({ length: count }, (_, line) => ({ productId: line + 1, quantity: 1, unitPrice: "1.00" }));
  const writes = {
    "rows upserted": [WORKLOADS.upsert.espalier, (count, turn) => ({ inputs: offers(`x${count}`, turn, count) })],
    "lines of one new order": [
      "mutation ($input: OrderCreateInput!) { createOrder(input: $input) { id } }",
      (count) => ({ input: { customerId: 1, depot: -1, lines: lines(count) } }),
    ],
  };
  const rows = [];
  for (const [title, [query, variables]] of Object.entries(writes)) {
    const times = [[], []];
    for (let turn = 0; turn <= options.rounds; turn++) {
      for (const [index, count] of [9_000, 90_000].entries()) {
        const body = JSON.stringify({ query, variables: variables(count, turn) });
        const began = performance.now();
        await post(small.url, body);
        if (turn > 0) times[index].push(performance.now() - began);
      }
    }
    const [few, many] = times.map(median);
    rows.push([title, `${number(few)} ms`, `${number(many)} ms`, under(many / few, 12, "times")]);
  }
  for (const server of [small, large]) await server.stop();
  table(["One request", "9,000", "90,000", "Ratio"], rows);
}
