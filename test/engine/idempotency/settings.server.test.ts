import { once } from "node:events";
import type { AddressInfo } from "node:net";
import express from "express";
import { onServer } from "../../support/database";
import { codeOf } from "../../support/manual";
import { budgetOf, untilEmpty } from "../../support/overload";
import { useProject } from "../../support/project";
import { eventually } from "../../support/waiting";
import {
  CHARGE,
  countRows,
  expectRan,
  expectReplay,
  FILES,
  keyed,
  MODEL,
  PAY,
  SCHEMA,
  send,
  useEvents,
} from "./support";

const events = useEvents();

onServer("with a plugin, CORS and little memory", () => {
  const origin = "https://shop.example.com";
  const plugin = {
    requestDidStart: async () => ({
      async willSendResponse({ response }) {
        const payment = response.body.singleResult.data?.createPayment;
        if (payment) payment.amount += " EUR";
      },
    }),
  };
  const settings = { plugins: [plugin], cors: [origin], limits: { memoryBytes: 4_000_000 } };
  const p = useProject({ schema: SCHEMA, files: FILES, settings });

  test("the plugin gets the same result for a repeat, and changes it once", async () => {
    const variables = '{"reference": "r", "details": {"b": 9007199254740993, "a": 1.50, "__proto__": {"1": 2}}}';
    const request = { ...keyed(), variables };
    const first = await send(p.url, request);
    expect(first.text).toMatch(/"19.90 EUR".*9007199254740993.*"__proto__":\{"1":2\}/);
    expectReplay(await send(p.url, request), first);
    expectReplay(await send(p.url, request), first);
  });

  test("a browser may send the key, and read that the response is a replay", async () => {
    const headers = {
      origin,
      "access-control-request-method": "POST",
      "access-control-request-headers": "idempotency-key",
    };
    const preflight = await fetch(p.url, { method: "OPTIONS", headers });
    expect(preflight.headers.get("access-control-allow-headers")).toBe("idempotency-key");
    const response = await fetch(`${p.url}?query={__typename}`, {
      headers: { origin, "apollo-require-preflight": "1" },
    });
    expect(response.headers.get("access-control-expose-headers")?.split(", ")).toContain("idempotent-replayed");
  });

  test("a large response is either replayed or refused before its commit, and the budget is given back", async () => {
    const budget = await budgetOf(p);
    const outcomes = [];
    for (const times of [100_000, 240_000, 260_000, 600_000]) {
      const request = keyed(CHARGE.replace(/\}$/, `repeat(text: "€", times: ${times}) }`));
      const first = await send(p.url, request);
      if (!first.code) expectReplay(await send(p.url, request), first);
      outcomes.push([first.code, await countRows(p, request)]);
      await untilEmpty(budget);
    }
    expect(outcomes).toEqual([
      [undefined, 1],
      [undefined, 1],
      ["LIMIT_EXCEEDED", 0],
      ["LIMIT_EXCEEDED", 0],
    ]);
  });

  test("the library's handler takes keys under Express, also behind a body parser", async () => {
    const server = express()
      .use("/plain", p.app.handler)
      .use("/parsed", express.json(), p.app.handler)
      .listen(0, "127.0.0.1");
    await once(server, "listening");
    try {
      const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
      const request = keyed(CHARGE);
      const first = await send(`${base}/parsed`, request);
      expectReplay(await send(`${base}/plain`, request), first);
      expectReplay(await send(p.url, request), first);
      expect(events.seen).toHaveLength(1);
    } finally {
      server.close();
    }
  });
});

onServer("the manual's example, which has no access rules", () => {
  const page = "docs/idempotency.md";
  const p = useProject({ schema: codeOf(page, "graphql")[0].replace("P1D", "PT2S") });

  test("makes one payment until the key expires, whatever the Authorization header says", async () => {
    const [, key, body] = /Idempotency-Key: (\S+)'.*-d '(.*)'/s.exec(codeOf(page, "sh")[0])!;
    const request = { key, ...JSON.parse(body), viewer: null };
    const first = await send(p.url, request);
    expectReplay(await send(p.url, { ...request, viewer: { id: "bo" } }), first);
    expect(first.data).toEqual({ createPayment: { id: 1 } });
    await eventually(async () => !(await send(p.url, request)).replayed);
    expect(await p.sql("SELECT id FROM payment ORDER BY id")).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test("refuses a short key", async () => {
    const answer = await send(p.url, { key: "1", query: 'mutation { createPayment(input: { amount: "1" }) { id } }' });
    expect(answer.message).toContain("16 characters or more");
  });
});

onServer("without the directive", () => {
  const schema = `extend schema @allow(roles: ["payer"]) ${MODEL}`;
  const p = useProject({ schema, files: FILES, expectedLogs: [/Idempotency-Key/] });

  test("the header is ignored, valid or not, with one warning", async () => {
    expectRan(await send(p.url, keyed("{ __typename }")));
    expect(p.logged).toEqual([]);
    const request = keyed(PAY);
    for (const key of [request.key, request.key, "a b"]) expectRan(await send(p.url, { ...request, key }));
    expect(await countRows(p, request)).toBe(3);
    expect(p.logged).toEqual([expect.stringContaining("extend schema @idempotency")]);
  });
});
