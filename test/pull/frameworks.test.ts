import { filesIn } from "../support/folders";
import { useWorkbench } from "../migrate/workbench";
import { differences, pullFrom } from "./support";

const bench = useWorkbench();

const TABLES = `
  CREATE EXTENSION hstore;
  CREATE COLLATION plain (locale = 'C');
  CREATE TABLE cookies (id serial PRIMARY KEY, name varchar(9) COLLATE plain UNIQUE, settings hstore);
  CREATE INDEX ON cookies (name varchar_pattern_ops);
  CREATE TABLE sms (session_key text PRIMARY KEY);
  CREATE TABLE short_sms () INHERITS (sms);
  CREATE TABLE cust (firm int, cust_no int, PRIMARY KEY (firm, cust_no));
  CREATE TABLE sale (firm int, id int, cust_no int, bill_to int, PRIMARY KEY (firm, id),
    FOREIGN KEY (firm, bill_to) REFERENCES cust, FOREIGN KEY (firm, cust_no) REFERENCES cust)`;

test("the habits of frameworks and old systems give plain names, warnings, and a baseline that runs", async () => {
  await bench.sql(TABLES);
  const report = await pullFrom(bench.database, undefined, bench.dir);
  expect(report).toContain("Sms.sessionKey looks like a secret");
  expect(report).toContain("Sms also has the rows of tables that inherit from public.sms");

  const text = filesIn(bench.dir, "schema")["schema/public.graphql"];
  expect(text).toContain(
    'type Cookie @entity(table: "cookies") {\n  id: Int!\n  name: String @unique @column(length: 9)',
  );
  expect(text).toContain('  cust: Cust @relation(fields: ["firm", "custNo"], index: false)');
  expect(text).toContain('  billToCust: Cust @relation(fields: ["firm", "billTo"], index: false)');

  await bench.emptyDatabase();
  await bench.up();
  expect(await differences(bench.database, bench.dir)).toEqual([]);
  expect(await bench.column("SELECT pg_collation_for(min(name)) FROM cookies")).toEqual(["plain"]);
});
