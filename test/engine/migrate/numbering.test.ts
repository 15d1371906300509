import { useWorkbench } from "./workbench";

const bench = useWorkbench();
const issue = (fields: string, type = "Issue @entity @audited") =>
  `enum Status { OPEN DONE } type ${type} { id: Int!  createdAt: DateTime! @createdAt  ${fields} }`;
const GROUP = "team: Int!  status: Status!";
const rows = (table: string, ...columns: string[]) =>
  Promise.all(columns.map(async (name) => (await bench.column(`SELECT "${name}" FROM ${table} ORDER BY 1`)).join()));
const byId = async (name: string, table = "issue") =>
  (await bench.column(`SELECT "${name}" FROM ${table} ORDER BY id`)).join();

beforeEach(async () => {
  await bench.migrate(issue(`${GROUP}  number: Int`));
  await bench.sql(`INSERT INTO issue (team, status, number, created_at) VALUES
    (1, 'OPEN', NULL, '2020-01-03 00:00:00'), (2, 'OPEN', NULL, '2020-01-01 00:00:00'),
    (1, 'DONE', 5, '2020-01-02 00:00:00'), (1, 'OPEN', NULL, '2020-01-01 00:00:00')`);
});

test("adding a sequence or a position numbers the rows from the oldest, and keeps the numbers that they have", async () => {
  const added = `${GROUP}  number: Int! @sequence(per: ["team"])  serial: Int! @sequence
    rank: Int! @position(within: ["team", "status"])  site: String! @tenant @backfill(sql: "'a'")`;
  await bench.migrate(issue(added));
  expect([await byId("number"), await byId("serial"), await byId("rank")]).toEqual([
    "7,1,5,6",
    "4,1,3,2",
    "2048,1024,1024,1024",
  ]);
  expect(await rows("issue_number_site_team_counter", "team", "number")).toEqual(["1,2", "1,7"]);
  expect(await rows("issue_serial_site_counter", "site", "serial")).toEqual(["a", "4"]);

  const report = await bench.migrate(issue(added.replace(/@(sequence|position|tenant)(\(.*?\))?/g, "")));
  expect(report).toMatch(/issue_serial_site_counter is kept, though no @sequence/);
  expect(await byId("number")).toBe("7,1,5,6");
});

test("counters follow renames, and start again for another group", async () => {
  await bench.autoMigrate(issue(`${GROUP}  number: Int! @sequence(per: ["team", "status"])`));
  await bench.sql("DELETE FROM issue WHERE number = 5");
  const renamed = 'squad: Int! @renamed(from: "team")  status: Status!  code: Int! @renamed(from: "number")';
  const ticket = (per: string) => issue(`${renamed} @sequence${per}`, 'Ticket @entity @renamed(from: "Issue")');
  await bench.autoMigrate(ticket('(per: ["status", "squad"])'));
  expect(await rows("ticket_code_squad_status_counter", "code")).toEqual(["1,2,5"]);

  await bench.refused(() => bench.autoMigrate(ticket("")), /duplicate|unique/i);
  await bench.sql("DELETE FROM ticket WHERE squad = 2");
  await bench.autoMigrate(ticket(""));
  expect(await rows("ticket_code_counter", "code")).toEqual(["2"]);
});

test("counters follow a variant's new value", async () => {
  await bench.reset();
  const papers = (bill: string, others = "") => `
    interface Paper @entity(discriminator: "kind") { id: Int!  kind: String!  number: Int! @sequence(per: ["kind"]) }
    type Bill implements Paper @variant(is: "${bill}")  ${others}`;
  await bench.migrate(papers("bill", 'type Memo implements Paper @variant(is: "memo")'));
  await bench.sql("INSERT INTO paper_number_kind_counter (kind, number) VALUES ('bill', 9)");
  const report = await bench.migrate(papers("invoice"));
  expect(await rows("paper_number_kind_counter", "kind", "number")).toEqual(["invoice", "9"]);
  expect(report.match(/The rows of \w+/g)).toEqual(["The rows of paper"]);
});

test("counters start again when their group's link refers to another key", async () => {
  await bench.reset();
  const teams = (key: string) => `
    type Team @entity { ${key} }
    type Task @entity { id: Int!  team: Team!  number: Int! @sequence(per: ["team"]) }`;
  await bench.migrate(teams("id: Int! @id(generated: false)  code: Int!"));
  await bench.sql("INSERT INTO team (id, code) VALUES (1, 2), (2, 1)");
  await bench.sql("INSERT INTO task (team_id, number) VALUES (1, 3), (2, 8)");
  await bench.sql("INSERT INTO task_number_team_id_counter (team_id, number) VALUES (1, 3), (2, 8)");
  await bench.migrate(teams("id: Int!  code: Int! @id(generated: false)"));
  expect(await bench.column("SELECT number FROM task_number_team_id_counter ORDER BY team_id")).toEqual(["8", "3"]);
});
