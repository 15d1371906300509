import { useFiles } from "./helpers";

// The model has no hooks, so each batch of an import is prepared while the one before it is written.
const { p, load, dump } = useFiles({
  schema: `type Task @entity @tree {
    id: Int!
    slug: String! @unique
    number: Int! @sequence
    pageInfo: JSON
    parent: Task
    children: [Task!]!
  }`,
});

beforeEach(() => p.sql("UPDATE task SET parent_id = NULL; DELETE FROM task"));

const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n));

test("a batch finds the rows of the one before it, and numbers go on in the file's order", async () => {
  const parentOf = (n) => (n < 1999 ? null : `t${n - 1999}`);
  await load("Task", ["slug,parent.slug", ...lines(4100, (n) => `t${n},${parentOf(n) ?? ""}`)].join("\n"));
  const { tasks } = await p.data("{ tasks(orderBy: { number: ASC }) { slug parent { slug } } }");
  expect(tasks).toEqual(lines(4100, (n) => ({ slug: `t${n}`, parent: parentOf(n) && { slug: parentOf(n) } })));
});

test("a new row keeps its place in the order when a later one links to it", async () => {
  const { createTasks } = await p.data(`mutation {
    createTasks(inputs: [{ slug: "a" }, { slug: "b" }, { slug: "c", parent: { _match: SLUG, slug: "a" } }]) {
      nodes { id number }
    }
  }`);
  const [first] = createTasks.nodes;
  expect(createTasks.nodes).toEqual(lines(3, (n) => ({ id: first.id + n, number: first.number + n })));
});

test.each([
  ["the database refuses", { 3000: "3001,t2999" }],
  ["is refused without the database", { 3000: "3000,other" }],
])("the first error is reported, though the next batch has a row that %s", async (_, later) => {
  const file = (faults) => ["id,slug", ...lines(4100, (n) => faults[n] ?? `${n + 1},t${n}`)].join("\n");
  await expect(load("Task", file(later))).rejects.toThrow(/1 problem.*line 3002\b/s);
  await expect(load("Task", file({ ...later, 1500: "1501,t0" }))).rejects.toThrow(/1 problem.*line 1502\b/s);
  expect(await p.data("{ tasksAggregate { count } }")).toEqual({ tasksAggregate: { count: 0 } });
});

test.each([50, 51, 150])("an export of %i rows gives each once, whatever their values look like", async (count) => {
  const rows = lines(count, (n) => ({ slug: `"pageInfo":${n}`, pageInfo: { pageInfo: { hasNextPage: false } } }));
  const text = rows.map((row) => `${JSON.stringify(row)}\n`).join("");
  await load("Task", text);
  expect(await dump("Task", { format: "jsonl", fields: ["slug", "pageInfo"] })).toBe(text);
});
