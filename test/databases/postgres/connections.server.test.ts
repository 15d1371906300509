import { openDatabase } from "../../../src/databases/postgres/open";
import { createServerDatabase, onServer, sqlAt } from "../../support/database";
import { startProxy, type FaultyProxy } from "../../support/proxy";
import { eventually } from "../../support/waiting";
import { ask, READ, text, WRITE } from "./helpers";
import type { PostgresDatabase } from "../../../src/databases/postgres/connection/database";

onServer("connections to a server", () => {
  let place: Awaited<ReturnType<typeof createServerDatabase>>;
  let proxy: FaultyProxy;
  let db: PostgresDatabase;
  const direct = (statement: string) => sqlAt(place.url, statement);

  beforeAll(async () => {
    place = await createServerDatabase();
    const settings = [
      "jit = on",
      "DateStyle = 'German'",
      "TimeZone = 'Pacific/Auckland'",
      "extra_float_digits = -3",
      "bytea_output = escape",
    ];
    for (const setting of settings)
      await direct(`ALTER DATABASE ${new URL(place.url).pathname.slice(1)} SET ${setting}`);
    await direct("CREATE TABLE item (id int PRIMARY KEY)");
    proxy = await startProxy(place.url);
    db = await openDatabase({ dir: ".", url: proxy.url, poolSize: 2 });
  });
  beforeEach(() => direct("DELETE FROM item"));
  afterAll(async () => {
    await db.close();
    await proxy.close();
    await place.drop();
  });

  test("the database's own settings change no value", async () => {
    const values = "SELECT '2026-03-01 10:00+02'::timestamptz, 0.1::float8 + 0.2, 'a'::bytea, current_setting('jit')";
    expect(await ask(db, values)).toEqual([["2026-03-01 08:00:00+00", "0.30000000000000004", "\\x61", "off"]]);
  });

  test("a read is one round trip, and a write with its audit settings two", async () => {
    const before = proxy.writes;
    await ask(db, "SELECT 1", READ);
    expect(proxy.writes - before).toBe(1);
    await ask(db, "INSERT INTO item VALUES (1)", { mode: "write", audit: { actor: "ada", requestId: "r" } });
    expect(proxy.writes - before).toBe(3);
  });

  test("a snapshot does not see what is committed meanwhile", async () => {
    const session = db.session({ mode: "snapshot" });
    expect(await session.query(text("TABLE item"))).toEqual([]);
    await direct("INSERT INTO item VALUES (1)");
    expect(await session.query(text("TABLE item"))).toEqual([]);
    await session.commit();
  });

  test("with prepare: false nothing is prepared", async () => {
    const plain = await openDatabase({ dir: ".", url: place.url, poolSize: 1, prepare: false });
    await ask(plain, "SELECT 1", WRITE);
    expect(await ask(plain, "SELECT count(*) FROM pg_prepared_statements")).toEqual([["0"]]);
    await plain.close();
  });

  test("connections that the server ends, idle or in a transaction, harm only that transaction", async () => {
    const session = db.session(WRITE);
    await session.query(text("INSERT INTO item VALUES (1)"));
    await ask(db, "SELECT 1");
    await direct(
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
    );
    await eventually(() => db.pool.idleCount === 0);
    await expect(session.query(text("INSERT INTO item VALUES (2)"))).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await expect(session.commit()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(await ask(db, "TABLE item")).toEqual([]);
  });

  test("a first statement that finds its connection dead is sent again, unless it may have been stored", async () => {
    proxy.failAt("'again'", "drop-reply");
    expect(await ask(db, "SELECT 'again'", READ)).toEqual([["again"]]);
    proxy.failAt("VALUES (1)", "drop-reply");
    await ask(db, "INSERT INTO item VALUES (1)", WRITE);
    proxy.failAt("VALUES (2)", "drop-reply");
    await expect(ask(db, "INSERT INTO item VALUES (2)", { mode: "single" })).rejects.toMatchObject({
      code: "UNAVAILABLE",
    });
    expect(await direct("TABLE item ORDER BY id")).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test("a connection that has become read-only, as after a failover, is replaced", async () => {
    await ask(db, "SET default_transaction_read_only = on");
    const failure = { code: "UNAVAILABLE", message: expect.stringContaining("takes no writes") };
    await expect(ask(db, "INSERT INTO item VALUES (1)", WRITE)).rejects.toMatchObject(failure);
    await ask(db, "INSERT INTO item VALUES (1)", WRITE);
  });

  test("a deadlock is ABORTED for one side, and the other commits", async () => {
    const sessions = [db.session(WRITE), db.session(WRITE)];
    for (const [id, session] of sessions.entries())
      await session.script(`SET LOCAL deadlock_timeout = 20; INSERT INTO item VALUES (${id})`);
    const cross = (session, id) =>
      session
        .query(text(`INSERT INTO item VALUES (${1 - id})`))
        .catch(() => undefined)
        .then(() => session.commit());
    const outcomes = await Promise.all(
      sessions.map((session, id) =>
        cross(session, id).then(
          () => "committed",
          ({ code }) => code,
        ),
      ),
    );
    expect(outcomes.sort()).toEqual(["ABORTED", "committed"]);
  });

  test("statement_timeout and lock_timeout are TIMEOUT", async () => {
    const holder = db.session(WRITE);
    await holder.script("LOCK item");
    for (const setting of ["statement_timeout", "lock_timeout"]) {
      const session = db.session(WRITE);
      const failure = { code: "TIMEOUT", message: expect.stringContaining(setting) };
      await session.script(`SET LOCAL ${setting} = 20`);
      await expect(session.query(text("TABLE item"))).rejects.toMatchObject(failure);
      await session.rollback();
    }
    await holder.rollback();
  });

  test("a cancel does not disown a commit that is under way", async () => {
    await direct(`CREATE TABLE slow (); CREATE FUNCTION nap() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.2); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER nap AFTER INSERT ON slow INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION nap()`);
    const session = db.session(WRITE);
    await session.script("INSERT INTO slow DEFAULT VALUES");
    const committing = session.commit();
    session.cancel(new Error("Too late."));
    await committing;
    expect(await direct("TABLE slow")).toHaveLength(1);
  });

  test("a server that falls silent costs no connection for good, and a commit is then OUTCOME_UNKNOWN", async () => {
    const [reader, writer] = [db.session(READ), db.session(WRITE)];
    await Promise.all([reader.query(text("SELECT 1")), writer.query(text("INSERT INTO item VALUES (1)"))]);
    expect(await db.ready()).toBe(true);
    proxy.silent = true;
    const pending = Promise.allSettled([reader.query(text("SELECT 2")), writer.commit(), db.ready()]);
    for (const session of [reader, writer]) session.cancel(new Error("Timed out."));
    expect(await pending).toMatchObject([
      { reason: { message: "Timed out." } },
      { reason: { code: "OUTCOME_UNKNOWN" } },
      { value: false },
    ]);
    await eventually(() => db.pool.totalCount === 0);
    proxy.silent = false;
    expect(await ask(db, "TABLE item")).toEqual([["1"]]);
    expect(await db.ready()).toBe(true);
  });
});
