import { useWorkbench } from "./workbench";

const bench = useWorkbench();

const SCHEMA = `
  type Team @entity { id: Int! }
  type Member @entity @audited {
    id: Int!
    name: String
    joined: DateTime
    password: String @password
    team: Team @relation(onDelete: CASCADE)
  }`;

async function records() {
  const rows = await bench.sql("SELECT table_name, row_key, action, before, after FROM espalier.audit_log ORDER BY id");
  return rows.map((row) => [row.table_name, row.row_key, row.action, JSON.parse(row.before), JSON.parse(row.after)]);
}

const forget = () => bench.sql("TRUNCATE espalier.audit_log");

test("every kind of write leaves a record of what changed, and none of a secret's value", async () => {
  await bench.autoMigrate(SCHEMA);
  await bench.sql(`INSERT INTO team VALUES (1); SET LOCAL TimeZone = 'Pacific/Auckland'; SET LOCAL DateStyle = 'German';
    INSERT INTO member VALUES (1, 'Ada', '2026-03-01 10:00:00.123456+02', 'hash one', 1), (2, 'Bob', NULL, NULL, NULL);
    UPDATE member SET name = 'Bob'; UPDATE member SET name = name;
    INSERT INTO member (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET password = 'hash two';
    UPDATE member SET id = 3 WHERE id = 2;
    DELETE FROM team; TRUNCATE member`);

  const ada = { id: "1", name: "Ada", joined: "2026-03-01 08:00:00.123456+00", password: true, team_id: "1" };
  const bob = { id: "2", name: "Bob", joined: null, password: null, team_id: null };
  expect(await records()).toEqual([
    ["member", ["1"], "CREATE", null, ada],
    ["member", ["2"], "CREATE", null, bob],
    ["member", ["1"], "UPDATE", { name: "Ada" }, { name: "Bob" }],
    ["member", ["1"], "UPDATE", { password: true }, { password: true }],
    ["member", ["3"], "UPDATE", { id: "2" }, { id: "3" }],
    ["member", ["1"], "DELETE", { ...ada, name: "Bob" }, null],
    ["member", ["3"], "DELETE", { ...bob, id: "3" }, null],
  ]);
});

test("the actor and the request come from the transaction, and end with it", async () => {
  await bench.autoMigrate(SCHEMA);
  const session = bench.database.session({ mode: "write", audit: { actor: "ada", requestId: "r1" } });
  await session.script("INSERT INTO member DEFAULT VALUES");
  await session.commit();
  await bench.sql("INSERT INTO member DEFAULT VALUES");

  expect(await bench.column("SELECT row(actor, request_id) FROM espalier.audit_log ORDER BY id")).toEqual([
    "(ada,r1)",
    "(,)",
  ]);
});

test("a row that one statement changes twice gets two correct records", async () => {
  const link = "Team @relation(onDelete: SET_NULL)";
  await bench.autoMigrate(
    `type Team @entity { id: Int! } type Game @entity @audited { id: Int! home: ${link} away: ${link} }`,
  );
  await bench.sql("INSERT INTO team VALUES (1); INSERT INTO game VALUES (1, 1, 1)");
  await forget();
  await bench.sql("DELETE FROM team");

  expect(await bench.column("SELECT before::text || after FROM espalier.audit_log ORDER BY 1")).toEqual([
    '{"away_id": "1"}{"away_id": null}',
    '{"home_id": "1"}{"home_id": null}',
  ]);
});

test("many rows and many columns are recorded, each with its own values", async () => {
  const fields = Array.from({ length: 120 }, (_, index) => `f${index}: Int`).join(" ");
  await bench.autoMigrate(`${SCHEMA} type Wide @entity @audited { a: Int! @id b: String! @id ${fields} }`);
  await bench.sql(`INSERT INTO wide (a, b) VALUES (1, 'x,"y"'); UPDATE wide SET f119 = 1`);
  expect((await records())[1]).toEqual(["wide", ["1", 'x,"y"'], "UPDATE", { f119: null }, { f119: "1" }]);

  await bench.sql(
    "INSERT INTO member (name) SELECT n FROM generate_series(1, 3000) n; UPDATE member SET name = -id WHERE id % 3 = 0",
  );
  const matching = "action = 'UPDATE' AND before ->> 'name' = row_key[1] AND after ->> 'name' = '-' || row_key[1]";
  expect(await bench.column(`SELECT count(*) FROM espalier.audit_log WHERE ${matching}`)).toEqual(["1000"]);
});

test("records get renames and conversions too, and --drop deletes them", async () => {
  const id = "0198c0de-0000-7000-8000-00000000000a";
  await bench.migrate(
    "enum Size { S M } type Shirt @entity @audited { id: UUID! a: Size b: Decimal c: Int sizes: [Size!] }",
  );
  await bench.sql(`INSERT INTO shirt VALUES ('${id}', 'S', 1.5, 9, '{S,M}'); UPDATE shirt SET b = 2.0`);
  const next = (more = "") => `enum Size { SMALL @renamed(from: "S") M }
    type Top @entity ${more} @renamed(from: "Shirt") {
      id: UUID! @column(type: "char(32)") b: Size @renamed(from: "a") a: Int @renamed(from: "b") sizes: [Size!] }`;
  await bench.migrate(next("@audited"), "top.c");
  await bench.sql("UPDATE top SET b = 'M'");

  const key = id.replaceAll("-", "");
  const expected = [
    ["top", [key], "CREATE", null, { id: key, b: "SMALL", a: "1.5", sizes: "{SMALL,M}" }],
    ["top", [key], "UPDATE", { a: "1.5" }, { a: "2" }],
    ["top", [key], "UPDATE", { b: "SMALL" }, { b: "M" }],
  ];
  expect(await records()).toEqual(expected);
  await bench.migrate(next());
  await bench.sql("DELETE FROM top");
  expect(await records()).toEqual(expected);
  await bench.migrate("type Other @entity { id: Int! }", "top");
  expect(await records()).toEqual([]);
});

test("records stay with their rows when the key moves, and no other row gets those of deleted rows", async () => {
  await bench.migrate("type Item @entity @audited { id: Int! name: String }");
  await bench.sql("INSERT INTO item VALUES (1, 'a'), (2, 'b'), (3, 'gone'); DELETE FROM item WHERE id = 3");
  await bench.migrate(
    'type Item @entity @audited { code: Int! @id(generated: false) @backfill(sql: "4 - id") name: String }',
    "item.id",
  );
  await bench.sql("UPDATE item SET name = 'c' WHERE code = 3");

  const joined =
    "SELECT code || (after ->> 'name') FROM item JOIN espalier.audit_log log ON row_key = ARRAY[code::text] ORDER BY log.id";
  expect(await bench.column(joined)).toEqual(["3a", "2b", "3c"]);
  expect(await records()).toHaveLength(5);
});

test("a column that becomes secret leaves no value in the records", async () => {
  const schema = (more: string) => `type Card @entity @audited { id: Int! number: String ${more} }`;
  await bench.autoMigrate(schema(""));
  await bench.sql("INSERT INTO card VALUES (1, '4111'); UPDATE card SET number = NULL");
  await bench.autoMigrate(schema("@encrypted"));
  expect(JSON.stringify(await records())).not.toContain("4111");
});
