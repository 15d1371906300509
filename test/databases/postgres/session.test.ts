import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { createTestDatabase, type TestDatabase } from "../../support/database";
import { propertyOptions } from "../../support/property";
import { eventually } from "../../support/waiting";
import { ask, READ, text, WRITE } from "./helpers";

let db: TestDatabase;
const insert = (id: number) => text("INSERT INTO item VALUES ($1)", String(id));
const stored = async () => (await db.sql("SELECT id FROM item ORDER BY id")).map(({ id }) => id);
const preparedCount = async () => (await db.sql("SELECT count(*)::int AS n FROM pg_prepared_statements"))[0].n;

beforeAll(async () => {
  db = await createTestDatabase({ poolSize: 1 });
  await db.sql("CREATE TABLE item (id int PRIMARY KEY)");
});
beforeEach(() => db.sql("DELETE FROM item"));
afterAll(() => db.close());

describe("values", () => {
  test("any text goes in and comes out as it is", async () => {
    const cell = fc.option(fc.string({ unit: "binary" }).filter((value) => !value.includes("\0")));
    const roundTrips = fc.asyncProperty(cell, cell, async (a, b) => {
      const session = db.session(READ);
      expect(await session.query(text("SELECT $1::text, $2::text", a, b))).toEqual([[a, b]]);
      await session.commit();
    });
    await fc.assert(roundTrips, propertyOptions({ numRuns: 100, seed: 1 }));
  });

  test("a large value survives", async () => {
    const session = db.session(READ);
    const value = "é🌳x".repeat(1_000_000);
    const [[back]] = await session.query(text("SELECT $1::text", value));
    await session.commit();
    expect(back === value).toBe(true);
  });

  test("the pool leaves as text what the driver would round or shift", async () => {
    const [row] = await db.sql(`SELECT '{"n": 123456789012345678}'::jsonb AS json, '2026-01-01'::date AS date,
      '2026-03-01T10:00:00.123456+02'::timestamptz AS at, ARRAY[1234567890123456789.12, NULL] AS decimals,
      ARRAY['{"a": 1.0}'::jsonb] AS jsons, '1 day 02:00'::interval AS span, 7 AS int, true AS yes`);
    expect(row).toEqual({
      json: '{"n": 123456789012345678}',
      date: "2026-01-01",
      at: "2026-03-01 08:00:00.123456+00",
      decimals: ["1234567890123456789.12", null],
      jsons: ['{"a": 1.0}'],
      span: "P1DT2H",
      int: 7,
      yes: true,
    });
  });
});

describe("transactions", () => {
  test("statements sent at once run in order, and commit waits for them", async () => {
    const session = db.session(WRITE);
    const sent = [session.query(insert(1)), session.script("UPDATE item SET id = 2"), session.query(insert(1))];
    await Promise.all([...sent, session.commit()]);
    expect(await stored()).toEqual([1, 2]);
  });

  test("a batch gives the rows of each statement", async () => {
    const session = db.session({ mode: "write", audit: { actor: "a", requestId: "r" } });
    const count = text("SELECT count(*) FROM item");
    expect(await session.batch([count, insert(1), insert(2), count])).toEqual([[["0"]], [], [], [["2"]]]);
    await session.rollback();
    expect(await stored()).toEqual([]);
  });

  test("a failure that was caught still fails the commit, also after a rollback to a savepoint", async () => {
    const session = db.session(WRITE);
    await session.query(insert(1));
    const client = await session.client();
    await client.query("SAVEPOINT mine");
    await expect(client.query("INSERT INTO item VALUES (1)")).rejects.toMatchObject({ code: "23505" });
    await expect(session.query(insert(2))).rejects.toMatchObject({ code: "23505" });
    await client.query("ROLLBACK TO mine");
    await expect(session.batch([text("SAVEPOINT espalier"), text("SELECT 1/0")])).rejects.toMatchObject({
      code: "22012",
    });
    await session.recover();
    await expect(session.commit()).rejects.toMatchObject({ code: "23505" });
    expect(await stored()).toEqual([]);
  });

  test("recover goes back to the savepoint and forgives", async () => {
    const session = db.session(WRITE);
    const failing = session.batch([insert(1), text("SAVEPOINT espalier"), insert(2), insert(1)]);
    await expect(failing).rejects.toMatchObject({ code: "23505" });
    await session.recover();
    await session.query(insert(3));
    await session.commit();
    expect(await stored()).toEqual([1, 3]);
  });

  test("a constraint that fails at COMMIT is that failure, not an unknown outcome", async () => {
    await db.sql("CREATE TABLE late (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)");
    await expect(ask(db, "INSERT INTO late VALUES (1), (1)", WRITE)).rejects.toMatchObject({ code: "23505" });
  });

  test("a snapshot cannot write", async () => {
    await expect(ask(db, "INSERT INTO item VALUES (1)", { mode: "snapshot" })).rejects.toMatchObject({ code: "25006" });
  });

  test("audit settings last for their transaction alone", async () => {
    const read = "SELECT current_setting('espalier.actor', true), current_setting('espalier.request_id', true)";
    expect(await ask(db, read, { mode: "write", audit: { actor: "o'neil\\", requestId: "r1" } })).toEqual([
      ["o'neil\\", "r1"],
    ]);
    expect(await ask(db, read, WRITE)).toEqual([["", ""]]);
  });

  test("a client that is kept past its session is refused", async () => {
    const session = db.session(WRITE);
    const client = await session.client();
    await session.commit();
    await expect(client.query("INSERT INTO item VALUES (1)")).rejects.toThrow("The request has ended");
    expect(await stored()).toEqual([]);
  });

  test("after a ROLLBACK from the user's code, nothing runs outside the transaction", async () => {
    const session = db.session(WRITE);
    await expect((await session.client()).query("ROLLBACK")).rejects.toThrow("Leave COMMIT and ROLLBACK to Espalier");
    await expect(session.query(insert(1))).rejects.toThrow("Leave COMMIT");
    expect(await stored()).toEqual([]);
  });

  test.each(["BEGIN; INSERT INTO item VALUES (1)", "BEGIN; INSERT INTO item VALUES (1); SELECT 1/0"])(
    "the transaction that `%s` leaves open does not reach the next session",
    async (script) => {
      const session = db.session({ mode: "single" });
      await Promise.allSettled([session.script(script)]);
      await session.commit();
      expect(await stored()).toEqual([]);
    },
  );
});

describe("prepared statements", () => {
  /** As another process would: the connection is not told what the block did. */
  const alterUnseen = (change: string) => db.sql(`DO 'BEGIN ALTER TABLE ${change}; END'`);

  test("one is parsed once and reused", async () => {
    for (let run = 0; run < 3; run++) await ask(db, "SELECT 'reused'");
    const runs = "SELECT (generic_plans + custom_plans)::int AS runs FROM pg_prepared_statements WHERE statement = $1";
    expect(await db.sql(runs, ["SELECT 'reused'"])).toEqual([{ runs: 3 }]);
  });

  test("their number is bounded, also within one batch", async () => {
    const numbers = Array.from({ length: 500 }, (_, index) => String(index % 250));
    const session = db.session(READ);
    for (let run = 0; run < 2; run++) {
      expect((await session.batch(numbers.map((number) => text(`SELECT ${number}`)))).flat(2)).toEqual(numbers);
    }
    await session.query(text("SELECT 'next'"));
    await session.commit();
    expect(await preparedCount()).toBeLessThanOrEqual(201);
  });

  test("one that failed to parse works once its table exists", async () => {
    await expect(ask(db, "SELECT count(*) FROM later")).rejects.toMatchObject({ code: "42P01" });
    await db.sql("CREATE TABLE later ()");
    expect(await ask(db, "SELECT count(*) FROM later")).toEqual([["0"]]);
  });

  test("they survive a change of the result's type, and of a parameter's", async () => {
    await db.sql("CREATE TABLE changing (a int, b int); INSERT INTO changing VALUES (1, 2)");
    const read = async (b: string) => {
      const session = db.session(WRITE);
      return session.query(text("SELECT a FROM changing WHERE b = $1", b)).finally(() => session.rollback());
    };
    expect(await read("2")).toEqual([["1"]]);
    await alterUnseen("changing ALTER a TYPE bigint");
    expect(await read("2")).toEqual([["1"]]);
    await db.sql("ALTER TABLE changing ALTER b TYPE bigint; UPDATE changing SET b = 9007199254740993");
    expect(await read("9007199254740993")).toEqual([["1"]]);
    await alterUnseen("changing ALTER b TYPE text");
    expect(await read("9007199254740993")).toEqual([["1"]]);
  });

  test("one that the server has lost is prepared again", async () => {
    await ask(db, "SELECT 'lost'", WRITE);
    await db.sql("DEALLOCATE ALL");
    expect(await ask(db, "SELECT 'lost'", WRITE)).toEqual([["lost"]]);
  });

  test("in mid-transaction a change of type is ABORTED, once", async () => {
    await db.sql("CREATE TABLE midway (a int)");
    const write = async () => {
      const session = db.session(WRITE);
      await session.query(insert(1));
      await session.query(text("SELECT a FROM midway")).finally(() => session.rollback());
    };
    await write();
    await alterUnseen("midway ALTER a TYPE bigint");
    await expect(write()).rejects.toMatchObject({ code: "ABORTED" });
    await write();
  });
});

describe("cancelling", () => {
  const reason = new Error("The client left.");

  test("stops a statement that would never end, undoes its transaction, and spares the next session", async () => {
    const session = db.session(WRITE);
    await session.query(insert(1));
    const endless = session.query(text("SELECT count(*) FROM (SELECT generate_series(1, 1e15::bigint)) AS numbers"));
    const queued = session.query(insert(2));
    const next = ask(db, "INSERT INTO item SELECT 3 FROM pg_sleep(0.3)", WRITE);
    await sleep(50);
    session.cancel(reason);
    for (const result of await Promise.allSettled([endless, queued, session.commit()])) {
      expect(result).toEqual({ status: "rejected", reason });
    }
    await next;
    expect(await stored()).toEqual([3]);
  });

  test("undoes a statement that ends by itself at once, and keeps its connection", () =>
    // A busy machine may hold even this statement up until it is stopped.
    eventually(async () => {
      const session = db.session(WRITE);
      const client = await session.client();
      const running = session.query(insert(1));
      session.cancel(reason);
      await expect(running).rejects.toBe(reason);
      expect(await stored()).toEqual([]);
      expect(client).toMatchObject({ lost: false });
    }));

  test("a session that waits for the pool gives up at once, and takes no connection with it", async () => {
    const holder = db.session(WRITE);
    await holder.query(insert(1));
    const waiter = db.session(WRITE);
    const waiting = waiter.query(insert(2));
    waiter.cancel(reason);
    await expect(waiting).rejects.toBe(reason);
    await holder.commit();
    expect(await stored()).toEqual([1]);
  });

  test("at any moment, a session is stored exactly when its commit succeeded", async () => {
    const moments = fc.sample(fc.option(fc.nat(12), { freq: 3 }), { seed: 7, numRuns: 120 });
    const committed: number[] = [];
    const write = async (id: number) => {
      const session = db.session(WRITE);
      const work = (async () => {
        await session.query(insert(id));
        await session.query(text("SELECT pg_sleep(0.001)"));
        await session.commit();
        committed.push(id);
      })().catch((error) => error);
      if (moments[id] !== null) await sleep(moments[id]).then(() => session.cancel(reason));
      expect([undefined, moments[id] === null ? undefined : reason]).toContain(await work);
    };
    for (let id = 0; id < moments.length; id += 2) await Promise.all([write(id), write(id + 1)]);
    expect(await stored()).toEqual(committed.sort((a, b) => a - b));
    expect(committed.length).toBeLessThan(moments.length);
    await eventually(() => db.pool.idleCount === 1 && db.pool.waitingCount === 0);
  });
});

test("closing fails the sessions that are open, and later ones", async () => {
  const other = await createTestDatabase();
  const session = other.session(WRITE);
  await session.query(text("SELECT 1"));
  expect(await other.ready()).toBe(true);
  await other.close();
  await expect(session.commit()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  await expect(ask(other, "SELECT 1")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await other.ready()).toBe(false);
});
