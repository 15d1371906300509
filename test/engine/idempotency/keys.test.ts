import { createDecipheriv, createHash, hkdfSync, randomUUID } from "node:crypto";
import fc from "fast-check";
import { parse, type OperationDefinitionNode } from "graphql";
import { requestFingerprint } from "../../../src/engine/idempotency/fingerprint";
import { byDialect, HUGE_NUMBER, testDialect } from "../../support/dialects";
import { useProject } from "../../support/project";
import { propertyOptions } from "../../support/property";
import {
  ADA,
  CHARGE,
  CLAIM,
  countRows,
  expectRan,
  expectReplay,
  FILES,
  keyed,
  PAY,
  RECEIPT,
  SCHEMA,
  send,
  TABLE,
  useEvents,
} from "./support";

const events = useEvents();
const p = useProject({
  schema: SCHEMA,
  files: FILES,
  expectedLogs: [/declined|would end the request|has format 2|is damaged|SQL syntax|more than one statement/],
});
const post = (request) => send(p.url, request);
const records = () => p.sql(`SELECT * FROM ${TABLE}`);
const emptyTable = () => p.sql(`DELETE FROM ${TABLE}`);

describe("after a commit, the same request", () => {
  test.each([
    ["a raw response", PAY],
    ["an executed response", PAY.replace("{ id ", "{ loud id ")],
    ["the user's own mutation", CHARGE],
  ])("gets the stored bytes of %s, and writes nothing", async (_, query) => {
    // The first of these goes through Apollo, and those after it take the shortcut and the cached write plan.
    for (let round = 0; round < 3; round++) {
      const request = keyed(query);
      const first = await post(request);
      await p.sql("UPDATE payment SET amount = '1.00' WHERE reference = $1", [request.key]);
      events.seen = [];
      const statements = await p.statements(async () => expectReplay(await post(request), first));
      expect(statements.map(({ text }) => /advisory|GET_LOCK|idempotency_record|$/.exec(text)?.[0])).toEqual(CLAIM);
      expect([await countRows(p, request), events.seen]).toEqual([1, []]);
    }
  });

  test.each([
    ["id amount", "amount"],
    ["id amount", "amount again: reference loud"],
  ])("keeps every digit and character, as without a key (%s -> %s)", async (from, to) => {
    const query = PAY.replace(from, to);
    const variables = String.raw`{"reference": "é😀\"\\", "amount": 12345678901234567890.10,
        "details": {"n": [9007199254740993, 1.50, ${HUGE_NUMBER}], "__proto__": {"2": 1, "1": "\u2028"}}}`;
    const request = { key: randomUUID(), query, variables };
    const first = await post(request);
    expect(first.text).toContain("9007199254740993");
    expect(first).toEqual(await post({ query, variables }));
    expectReplay(await post(request), first);
  });

  test("runs no hook again, and adds nothing to the history", async () => {
    const [receipt, payment] = [keyed(RECEIPT), keyed()];
    for (let round = 0; round < 3; round++) await Promise.all([post(receipt), post(payment)]);
    expect(events.seen).toEqual(["beforeWrite", "afterCommit"]);
    const history = byDialect({
      postgres: "SELECT actor FROM espalier.audit_log WHERE after ->> 'reference' = $1",
      others: `SELECT actor FROM espalier_audit_log WHERE instr("after", $1) > 0`,
    });
    expect(await p.sql(history, [payment.key])).toEqual([{ actor: "ada" }]);
  });

  test("of a delete gets its row again, and not NOT_FOUND", async () => {
    const { id } = (await post(keyed())).data.createPayment;
    const request = keyed(`mutation { deletePayment(id: ${id}) { amount } }`);
    const first = await post(request);
    expectReplay(await post(request), first);
    expect((await post({ query: request.query })).code).toBe("NOT_FOUND");
  });

  test("may differ in layout, other operations, the order of keys and the quotes around the key", async () => {
    const request = keyed(PAY, { details: { a: 1, b: { c: 2, d: 3 } } });
    const first = await post(request);
    const again = await post({
      key: `"${request.key}"`,
      query: `# again\nquery Other { __typename } ${PAY.replaceAll(" ", "  ")}`,
      operationName: "Pay",
      variables: { details: { b: { d: 3, c: 2 }, a: 1 }, unused: 1, reference: request.key },
    });
    expectReplay(again, first);
  });

  test("may be a persisted query", async () => {
    const request = keyed(PAY.replace("Pay(", "Persisted("));
    const sha256Hash = createHash("sha256").update(request.query).digest("hex");
    const extensions = { persistedQuery: { version: 1, sha256Hash } };
    const byHash = { ...request, query: undefined, extensions };
    expect((await post(byHash)).code).toBe("PERSISTED_QUERY_NOT_FOUND");
    const first = await post({ ...request, extensions });
    expectReplay(await post(byHash), first);
    expectReplay(await post(request), first);
  });

  test("sent many times at once runs once", async () => {
    const request = keyed(CHARGE);
    const answers = await Promise.all(Array.from({ length: 25 }, () => post(request)));
    const first = answers.find(({ replayed }) => !replayed)!;
    for (const answer of answers) if (answer !== first) expectReplay(answer, first);
    expect([await countRows(p, request), events.seen.length]).toEqual([1, 1]);
  });
});

describe("another request with the key", () => {
  const query = `mutation Pay($reference: String!, $details: JSON) {
    createPayment(input: { reference: $reference, amount: "1", details: $details }) { ...Parts }
  } fragment Parts on Payment { id }`;

  test.each([
    ["literal", { query: query.replace('"1"', '"2"') }],
    ["fragment", { query: query.replace("{ id }", "{ id amount }") }],
    ["operation", { query: CHARGE }],
    ["variable", { variables: '{"reference": "other", "details": 9007199254740993}' }],
    ["last digit", { variables: '{"reference": "r", "details": 9007199254740992}' }],
    ["type of value", { variables: '{"reference": "r", "details": "9007199254740993"}' }],
    ["set of variables", { variables: '{"reference": "r"}' }],
  ])("is refused for another %s, and the first stays stored", async (_, change) => {
    const request = { key: randomUUID(), query, variables: '{"reference": "r", "details": 9007199254740993}' };
    const first = await post(request);
    const before = await p.sql("SELECT count(*) FROM payment");
    expect(await post({ ...request, ...change })).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining("another operation or other variables"),
      data: null,
      replayed: null,
    });
    expect(await p.sql("SELECT count(*) FROM payment")).toEqual(before);
    expectReplay(await post(request), first);
  });

  test("counts as the same exactly if its variables are equal", () => {
    const document = parse("mutation ($v: JSON) { __typename }");
    const hash = (v) =>
      requestFingerprint(document, document.definitions[0] as OperationDefinitionNode, { v }).toString("hex");
    const { json } = fc.letrec((tie) => ({
      json: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, 1, "1", "a", "[1,", true),
        fc.array(tie("json"), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom("a", "b", "a,b"), tie("json"), { maxKeys: 2 }),
      ),
    }));
    const sorted = (value) => JSON.stringify(value, ["a", "a,b", "b"]);
    const property = fc.property(fc.array(json, { minLength: 200, maxLength: 200 }), (values) => {
      expect(values.map(hash)).toEqual(values.map((value) => hash(JSON.parse(sorted(value)))));
      expect(new Set(values.map(hash)).size).toBe(new Set(values.map(sorted)).size);
    });
    fc.assert(property, propertyOptions({ numRuns: 10, seed: 1 }));
    expect(hash(new Date(1))).not.toBe(hash(new Date(2)));
  });
});

describe("after a failure, the key runs", () => {
  test("when a resolver threw", async () => {
    const request = keyed(CHARGE);
    events.during = () => Promise.reject(new Error("declined"));
    expect((await post(request)).code).toBe("INTERNAL_SERVER_ERROR");
    events.during = undefined;
    const first = await post(request);
    expectReplay(await post(request), first);
    expect(await countRows(p, request)).toBe(1);
  });

  test("when a constraint refused the values, also with other variables", async () => {
    const request = keyed(PAY, { amount: "-1" });
    expect((await post(request)).code).toBe("BAD_USER_INPUT");
    expectRan(await post({ ...request, variables: { reference: request.key } }));
    expect(await countRows(p, request)).toBe(1);
  });

  // MySQL checks nothing at the commit, so there it is the last statement that is refused.
  test("when the commit itself was refused", async () => {
    const [create, drop] = byDialect({
      postgres: [
        `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no'; END $$;
        CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON receipt INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()`,
        "DROP FUNCTION refuse CASCADE",
      ],
      mysql: [
        "CREATE TRIGGER refuse AFTER INSERT ON receipt FOR EACH ROW SIGNAL SQLSTATE '45000'",
        "DROP TRIGGER refuse",
      ],
      sqlite: [
        `CREATE TABLE late (id REFERENCES receipt DEFERRABLE INITIALLY DEFERRED);
        CREATE TRIGGER refuse AFTER INSERT ON receipt BEGIN INSERT INTO late VALUES (-1); END`,
        "DROP TRIGGER refuse; DROP TABLE late",
      ],
    });
    await p.sql(create);
    const request = keyed(RECEIPT);
    const refused = await post(request);
    await p.sql(drop);
    // A broken foreign key is all that SQLite can find that late.
    const code = testDialect === "sqlite" ? "NOT_FOUND" : "BAD_USER_INPUT";
    expect([refused.code, events.seen]).toEqual([code, ["beforeWrite"]]);
    expectRan(await post(request));
    expect(await countRows(p, request, "receipt")).toBe(1);
  });

  test("when a cached write plan failed, and the server tried again by itself", async () => {
    const query = `mutation ($id: Int!, $name: String!) { createAccount(input: { id: $id, name: $name, balance: 0 }) { id } }`;
    for (const id of [1, 2, 3]) expectRan(await post(keyed(query, { id, name: `name ${id}` })));
    const request = keyed(query, { id: 4, name: "name 1" });
    const statements = await p.statements(async () => expect((await post(request)).code).toBe("CONFLICT"));
    expect(statements.filter(({ text }) => text.includes(CLAIM[0]))).toHaveLength(2);
    await p.sql("DELETE FROM account");
    const first = await post(request);
    expectReplay(await post(request), first);
  });
});

describe("a resolver's own SQL", () => {
  const chargeWith = (sql) =>
    keyed("mutation ($reference: String!, $sql: String!) { chargeWith(reference: $reference, sql: $sql) }", { sql });

  test.each(["COMMIT", "/* done */ end", "SELECT 1; COMMIT; BEGIN", "COMMIT AND CHAIN", "ROLLBACK AND CHAIN"])(
    "cannot part the write from its record with %s",
    async (sql) => {
      const request = chargeWith(sql);
      for (let round = 0; round < 2; round++) expect((await post(request)).code).toBe("INTERNAL_SERVER_ERROR");
      expect(await countRows(p, request)).toBe(0);
    },
  );

  test.each([
    "SELECT CASE WHEN true THEN '; COMMIT' END -- ; COMMIT",
    ...byDialect({
      postgres: ["SAVEPOINT own; ROLLBACK TO own", "DO $$ BEGIN PERFORM 1; END $$"],
      others: ["SAVEPOINT own"],
    }),
  ])("may be %s", async (sql) => {
    const request = chargeWith(sql);
    const first = await post(request);
    expectReplay(await post(request), first);
    expect(await countRows(p, request)).toBe(1);
  });
});

describe("a key belongs to its viewer", () => {
  test("who without a sub is told from others by the token's claims", async () => {
    const request = keyed();
    const as = (claims) => post({ ...request, viewer: { id: "", roles: ["payer"], claims } });
    const first = await as({ user_id: 1, tenant: "a", iat: 1, jti: "old" });
    expectReplay(await as({ tenant: "a", user_id: 1, iat: 2, nbf: 2, jti: "new" }), first);
    expect(await as({ user_id: 2, tenant: "a" })).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining("other claims"),
      data: null,
    });
    expect(await countRows(p, request)).toBe(1);
  });

  test("so another sub, another issuer and an anonymous caller each run", async () => {
    const request = keyed('mutation { login(id: "x") }');
    const viewers = [ADA, { ...ADA, id: "bo" }, { ...ADA, claims: { iss: "other" } }, { ...ADA, id: "" }, null];
    const firsts = [];
    for (const viewer of viewers) firsts.push(await post({ ...request, viewer }));
    for (const [index, viewer] of viewers.entries()) expectReplay(await post({ ...request, viewer }), firsts[index]);
    expect(new Set(firsts.map(({ text }) => text)).size).toBe(viewers.length);
  });

  test("with a new token too, but not with other roles", async () => {
    const request = keyed();
    const as = (roles, claims = {}) => post({ ...request, viewer: { id: "ada", roles, claims } });
    const first = await as(["payer", "admin"]);
    expectReplay(await as(["admin", "payer", "admin"], { jti: "new" }), first);
    for (const roles of [["payer"], [], ["payer", "admin", "more"]])
      expect(await as(roles)).toMatchObject({ code: "BAD_USER_INPUT", message: expect.stringMatching(/other roles/) });
    expect(await countRows(p, request)).toBe(1);
  });

  test("who sent the request, whoever the request becomes", async () => {
    const request = { ...keyed('mutation { login(id: "ada") }'), viewer: null };
    const first = await post(request);
    expectReplay(await post(request), first);
    expect(expectRan(await post({ ...request, viewer: ADA })).text).not.toBe(first.text);
  });
});

describe("the header", () => {
  test.each([[""], ['""'], ["a b"], ["one, two"], ["one,two"], ["é"], ["k".repeat(256)]])(
    "%j is refused, and nothing runs",
    async (key) => {
      const answer = await post({ ...keyed(CHARGE), key });
      expect(answer).toMatchObject({ code: "BAD_USER_INPUT", message: expect.stringContaining("1 to 255") });
      expect(events.seen).toEqual([]);
    },
  );

  test("may be short only for a viewer with a sub", async () => {
    const query = 'mutation { login(id: "x") }';
    for (const key of ["1", "'; --", "k".repeat(255)]) expectRan(await post({ query, key: key.replace(" ", "") }));
    for (const viewer of [null, { id: "" }]) {
      expect((await post({ query, viewer, key: "k".repeat(15) })).message).toContain("16 characters or more");
      expectRan(await post({ query, viewer, key: "k".repeat(16) }));
    }
  });

  test("is ignored by a query, even if it is not valid", async () => {
    const request = keyed();
    await post(request);
    const statements = await p.statements(async () => {
      for (const key of [request.key, "a b"]) expectRan(await post({ key, query: "{ payments { id } }" }));
    });
    expect(statements).toHaveLength(2);
  });

  test("adds statements only at the start and the end, and only if it is sent", async () => {
    const texts = async (request) => (await p.statements(() => post(request))).map(({ text }) => text);
    const plain = await texts({ ...keyed(CHARGE), key: undefined });
    expect(plain.join()).not.toMatch(/idempotency|advisory|GET_LOCK/);
    expect((await texts(keyed(CHARGE))).slice(CLAIM.length, -2)).toEqual(plain);
  });
});

describe("the table", () => {
  const HOUR = 3_600_000;
  const timeIn = (ms: number) => `'${new Date(Date.now() + ms).toISOString().slice(0, 19).replace("T", " ")}'`;
  beforeEach(emptyTable);

  test("holds the documented format, and nothing in the clear", async () => {
    const request = { key: "a-key-of-format-1", query: 'mutation { login(id: "secret-name") }' };
    let first;
    const statements = await p.statements(async () => (first = await post(request)));
    const [record] = await records();
    const stored = Buffer.concat([record.id, record.request, record.response]).toString("latin1");
    expect(
      stored + statements.flatMap(({ text, values }) => (/idempotency/.test(text) ? [text, ...values] : [])),
    ).not.toMatch(/a-key-of|secret-name|token 0|login|payer/);

    const sha256 = (...parts) =>
      createHash("sha256")
        .update(Buffer.concat(parts.map((part) => Buffer.from(part))))
        .digest();
    const salt = sha256(sha256('mutation {\n  login(id: "secret-name")\n}'), "{[],");
    const derive = (name, salt) =>
      Buffer.from(hkdfSync("sha256", '["a-key-of-format-1",null,"ada"]', salt, `espalier idempotency ${name}`, 32));
    expect(record).toMatchObject({ format: 1, id: derive("id", ""), request: derive("request", salt) });
    const decipher = createDecipheriv("aes-256-gcm", derive("response", salt), record.response.subarray(0, 12));
    decipher.setAuthTag(record.response.subarray(-16));
    expect(Buffer.concat([decipher.update(record.response.subarray(12, -16)), decipher.final()])).toEqual(
      Buffer.concat([sha256('[["payer"],null]'), Buffer.from(JSON.stringify(first.data))]),
    );
  });

  test.each([
    ["format 2", /has format 2.*Upgrade/],
    ["a changed byte", /damaged/],
    ["an empty response", /damaged/],
  ])("with %s fails the repeat, which does not run", async (change, message) => {
    const request = keyed();
    await post(request);
    const [{ response }] = await records();
    if (change === "a changed byte") response[50] ^= 1;
    const changed = [change === "format 2" ? 2 : 1, change === "an empty response" ? Buffer.alloc(0) : response];
    await p.sql(`UPDATE ${TABLE} SET format = $1, response = $2`, changed);
    expect(await post(request)).toMatchObject({
      code: "INTERNAL_SERVER_ERROR",
      message: expect.stringMatching(message),
    });
    expect(await countRows(p, request)).toBe(1);
  });

  test("keeps a key for a day by default, after which it is free for any request", async () => {
    const { key } = keyed();
    await post({ ...keyed(), key });
    const hours = async () =>
      (await records()).map(({ expires_at: at }) => {
        const time = Date.parse(at.replace(" ", "T").replace(/(\+00)?$/, "Z"));
        return Math.round((time - Date.now()) / HOUR);
      });
    expect(await hours()).toEqual([24]);
    await p.sql(`UPDATE ${TABLE} SET expires_at = ${timeIn(-1000)}`);
    const request = { ...keyed(CHARGE), key };
    const second = await post(request);
    expectReplay(await post(request), second);
    expect(await hours()).toEqual([24]);
  });

  test("loses 100 expired records with each new one, and no others", async () => {
    const ids = Array.from({ length: 160 }, (_, n) => Buffer.from([n]));
    const rows = ids.map((_, n) => `($${n + 2}, 1, ${timeIn((n - 149.5) * HOUR)}, $1, $1)`);
    await p.sql(`INSERT INTO ${TABLE} (id, format, expires_at, request, response) VALUES ${rows}`, [
      Buffer.alloc(0),
      ...ids,
    ]);
    const counts = [];
    for (let round = 0; round < 3; round++) {
      await post(keyed());
      counts.push((await records()).length);
    }
    expect(counts).toEqual([61, 12, 13]);
  });
});
