import { readFileSync } from "node:fs";
import type { Page } from "playwright-core";
import { describeWith } from "../support/parts";
import { useProject } from "../support/project";
import { button, expectAccessible, expectTexts, field, shown, useStudio, written } from "../support/studio";

const MARKUP = `<img src=x onerror="document.title='hit'"><b>bold</b>`;

const schema = `
  enum Size { SMALL LARGE @label(text: "Very large") }
  type Maker @entity { id: Int!  name: String!  tools: [Tool!]! }
  type Tag @entity { id: Int!  name: String!  tools: [Tool!]! }
  type Tool @entity {
    id: Int!
    name: String! @unique
    size: Size! @default(value: SMALL)
    price: Decimal @column(precision: 8, scale: 2) @check(sql: "{price} >= 0", message: "A price cannot be negative.")
    note: String
    soldOn: Date
    maker: Maker @relation(onDelete: CASCADE)
    tags: [Tag!]!
  }
  type Reading @entity { id: Int!  note: String  amount: Decimal  total: BigInt  at: DateTime  raw: JSON  marks: [Int!] }
  type Line @entity { id: Int!  name: String! }
  type Shelf @entity { room: String! @id  place: Int! @id  name: String! }
  type Page @entity @audited @live { id: Int!  title: String!  version: Int! @version  deletedAt: DateTime @softDelete }
  type Topic @entity @tree(position: "position") { id: Int!  name: String!  position: Int!  parent: Topic  children: [Topic!]! }
  type Task @entity { id: Int!  name: String!  parent: Task @relation(onDelete: CASCADE)  deletedAt: DateTime @softDelete }
  interface Pet @entity(discriminator: "kind") { id: Int!  kind: String!  name: String! }
  type Site @entity { id: Int!  org: Int! @tenant  name: String!  twin: Site }
  type Dog implements Pet @variant(is: "dog") { tricks: Int }`;

describeWith("chromium")("Studio with rules off", () => {
  const p = useProject({ schema, settings: { studio: true } });
  const studio = useStudio();
  const open = (address: string, options = {}) => studio(p.url, address, options);
  const titles = (page: Page) => page.locator("main td.title");
  const panel = (page: Page) => page.getByRole("complementary");
  const save = (page: Page, name = "Save") => written(page, () => button(page, name).click());

  beforeEach(async () => {
    await p.sql("TRUNCATE maker, tool, tag RESTART IDENTITY CASCADE");
    await p.data(`mutation {
      createTags(inputs: [{ name: "steel" }]) { count }
      createMakers(inputs: [
        { name: "Acme", tools: [{ name: "Axe", price: 30, size: LARGE, soldOn: "2026-01-05" }, { name: "Awl", price: 5.1, note: "", soldOn: "2026-03-09" }] }
        { name: "Bolt", tools: [{ name: "Saw", price: 12 }] }
      ]) { count }
    }`);
  });

  test("sorts, filters through a relation, searches and chooses columns, all in the URL", async () => {
    const page = await open("/data/Tool");
    await expectTexts(titles(page), ["Axe", "Awl", "Saw"]);
    await expectTexts(page.locator("tbody td:nth-child(6)"), ["null", "empty", "null"]);
    await expectAccessible(page);
    await button(page, "Price").click();
    await expectTexts(titles(page), ["Awl", "Saw", "Axe"]);

    await button(page, "Filter").click();
    await page.getByRole("option", { name: "Maker" }).click();
    await expectAccessible(page);
    await page.getByRole("option", { name: "Name" }).click();
    await field(page, "Value").fill("acm");
    await button(page, "Apply").click();
    await expectTexts(titles(page), ["Awl", "Axe"]);
    await button(page, "Columns").click();
    await page.getByRole("checkbox", { name: "Note" }).click();
    await page.keyboard.press("Escape");
    await field(page, "Search").fill("aw");
    await expectTexts(titles(page), ["Awl"]);

    await page.reload();
    await expectTexts(page.locator("tbody td:not(.lead, .filler)"), [
      "2",
      "Awl",
      "Small",
      "5.10",
      "2026-03-09",
      "Acme",
    ]);
    await field(page, "Search").fill("nothing");
    await shown(page, "No rows match");
    await page.goto(new URL("studio#/data/Tool?filter=%5B", p.url).href);
    await shown(page, "The filter in the address is damaged.");
  });

  test("pages by cursor, and exports every page without formulas", async () => {
    await p.sql(
      "INSERT INTO line (name) SELECT CASE g WHEN 1 THEN '=1+1' WHEN 2 THEN 'a,\"b\"' WHEN 3 THEN '' ELSE 'n' || g END FROM generate_series(1, 1050) g",
    );
    const page = await open("/data/Line");
    await shown(page, "100 of 1,050 rows");
    await field(page, "Next page").click();
    await expectTexts(titles(page).first(), ["n101"]);
    await field(page, "Last page").click();
    await expectTexts(titles(page).last(), ["n1050"]);

    await button(page, "Export").click();
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
    const lines = readFileSync(await download.path(), "utf8")
      .trimEnd()
      .split("\r\n");
    expect(lines.slice(0, 4)).toEqual(["\uFEFFid,name", "1,'=1+1", '2,"a,""b"""', '3,""']);
    expect([lines.length, lines.at(-1)]).toEqual([1051, "1050,n1050"]);
  });

  test("creates a row with a picked link, and shows a rejected value beside its field", async () => {
    const page = await open("/data/Tool?open=Tool", { colorScheme: "dark" });
    await button(page, "Create").click();
    await shown(page.locator(".field", { has: field(page, "Name") }), "This needs a value.");
    await field(page, "Name").fill(MARKUP);
    await field(page, "Price").fill("-1");
    await field(page, "Maker").click();
    await page.getByPlaceholder("Search rows").fill("bol");
    await expectTexts(page.locator("[cmdk-item] .clip"), ["Bolt"]);
    await page.getByRole("option", { name: "Bolt" }).click();
    await save(page, "Create");
    await shown(page.locator(".field", { has: field(page, "Price") }), "A price cannot be negative.");
    await expectAccessible(page);

    await field(page, "Price").fill("2.5");
    await save(page, "Create");
    expect(await p.data("{ tools(offset: 3) { name price size note maker { name } } }")).toEqual({
      tools: [{ name: MARKUP, price: "2.50", size: "SMALL", note: null, maker: { name: "Bolt" } }],
    });
    await expectTexts(titles(page).last(), [MARKUP]);
    await expectTexts(panel(page).getByRole("heading"), [MARKUP]);
    expect(await page.locator("img").count()).toBe(0);
  });

  test("keeps values exact, and sends only what was edited", async () => {
    await p.sql(`INSERT INTO reading (amount, total, at, raw, marks) VALUES
      (0.12345678901234567890123, 9007199254740993, '2026-03-01 08:00:00.123456Z', '{"n": 123456789012345678901}', '{1}')`);
    const page = await open("/data/Reading?open=Reading&key=[1]");
    await field(page, "Note").fill("x");
    await field(page, "Note").fill("");
    expect(JSON.parse(await save(page)).variables).toEqual({ id: 1, input: { note: "" } });
    await shown(page, "Saved.");

    for (const [label, from, to] of [
      ["Amount", "0.", "1."],
      ["Total", "993", "995"],
      ["At", "T08", "T09"],
      ["Raw", '"n"', '"m"'],
    ]) {
      await field(page, label).fill((await field(page, label).inputValue()).replace(from, to));
    }
    await button(page, "Add an item to Marks").click();
    await field(page, "Marks, item 2").fill("7");
    await button(page, "Set null in Note").click();
    await expectAccessible(page);
    await save(page);
    expect(
      await p.sql(
        "SELECT concat_ws(' ', note IS NULL, amount, total, at AT TIME ZONE 'UTC', raw, marks) AS row FROM reading",
      ),
    ).toEqual([
      {
        row: 't 1.12345678901234567890123 9007199254740995 2026-03-01 09:00:00.123456 {"m": 123456789012345678901} {1,7}',
      },
    ]);
  });

  test("shows, exports and sends the numbers in JSON as they are written", async () => {
    await p.sql(`INSERT INTO reading (id, raw) VALUES (100, '{"a": 1.10, "b": [2.0, "3.0"]}'), (101, '0.50')`);
    const filter = encodeURIComponent('[{"path":["id"],"op":"gte","value":"100"}]');
    const page = await open(`/data/Reading?columns=raw&filter=${filter}&open=Reading&key=[100]`);
    await expectTexts(page.locator("tbody .code"), ['{"a":1.10,"b":[2.0,"3.0"]}', "0.50"]);

    await button(page, "Export").click();
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
    expect(readFileSync(await download.path(), "utf8")).toBe(
      '\uFEFFraw\r\n"{""a"":1.10,""b"":[2.0,""3.0""]}"\r\n0.50\r\n',
    );

    await field(page, "Raw").fill((await field(page, "Raw").inputValue()).replace('"b"', '"c"'));
    expect(await save(page)).toContain('"raw":{"a":1.10,"c":[2.0,"3.0"]}');
  });

  test("shows a conflicting edit without a version, and asks before it drops edits", async () => {
    const page = await open("/data/Tool?open=Tool&key=[1]");
    await field(page, "Note").fill("mine");
    await page.getByRole("link", { name: "Line", exact: true }).click();
    await button(page, "Keep editing").click();
    await p.sql("UPDATE tool SET note = 'theirs' WHERE id = 1");
    await button(page, "Save").click();
    await expectTexts(page.locator(".conflict td"), ["null", "theirs", "mine"]);
    await expectAccessible(page);
    expect(await p.count("tool WHERE note = 'theirs'")).toBe(1);
    await save(page, "Overwrite with mine");
    expect(await p.count("tool WHERE note = 'mine'")).toBe(1);
  });

  test("keeps edits through a lost connection, and the line breaks around them", async () => {
    await p.sql("UPDATE tool SET note = E'a\\r\\nb\\nc\\rd' WHERE id = 1");
    const page = await open("/data/Tool?open=Tool&key=[1]");
    await field(page, "Note").fill("a\nb offline\nc\nd");
    await field(page, "Maker").click();
    await page.getByRole("option", { name: "Bolt" }).click();
    await page.context().setOffline(true);
    await button(page, "Save").click();
    await shown(panel(page), "The server cannot be reached.");
    await shown(page, "The connection is lost.");
    await page.context().setOffline(false);
    await page.getByText("The connection is lost.").waitFor({ state: "detached" });
    await save(page);
    expect(await p.count("tool WHERE note = E'a\\r\\nb offline\\nc\\rd' AND maker_id = 2")).toBe(1);
  });

  test("edits related rows in place, and links and unlinks them", async () => {
    const page = await open("/data/Maker?open=Maker&key=[1]&tab=tools");
    await panel(page).getByRole("gridcell", { name: "Axe", exact: true }).focus();
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await field(page.getByRole("dialog"), "Name").fill("Bradawl");
    await written(page, () => page.keyboard.press("Enter"));
    await expectTexts(panel(page).locator("td.title"), ["Axe", "Bradawl"]);
    await expectAccessible(page);
    await button(page, "New tool").click();
    await field(page, "Name").fill("Adze");
    await save(page, "Create");
    await expectTexts(panel(page).locator("td.title"), ["Axe", "Bradawl", "Adze"]);

    await field(page, "Open Adze").click();
    await page.getByRole("button", { name: /^Tags/ }).click();
    await button(page, "Link a row").click();
    await written(page, () => page.getByRole("option", { name: "steel" }).click());
    expect(await p.data("{ tag(id: 1) { tools { name } } }")).toEqual({ tag: { tools: [{ name: "Adze" }] } });
    await field(page, "Select steel").click();
    await button(page, "Unlink").click();
    await save(page, "Unlink 1 row");
    expect(await p.data("{ tag(id: 1) { tools { name } } }")).toEqual({ tag: { tools: [] } });
  });

  test("acts on selected rows, also within one cascade, and says how many a delete reaches", async () => {
    await p.sql("INSERT INTO shelf (room, place, name) VALUES ('a', 1, 'One'), ('a', 2, 'Two'), ('b', 1, 'Three')");
    const page = await open("/data/Shelf");
    await field(page, "Select Two").click();
    await field(page, "Select Three").click();
    await button(page, "Set a field").click();
    await field(page, "Name").fill("Full");
    await save(page, "Update 2 rows");
    await expectTexts(titles(page), ["One", "Full", "Full"]);

    await page.getByRole("link", { name: "Maker", exact: true }).click();
    await field(page, "Select Acme").click();
    await button(page, "Delete").click();
    await shown(page, "2 rows of Tool will be deleted too.");
    await expectAccessible(page);
    await save(page, "Delete 1 row");
    expect(await p.sql("SELECT name FROM tool")).toEqual([{ name: "Saw" }]);

    // C returns with A, through B. D was deleted by itself, and can only return after A.
    await p.sql("INSERT INTO task (id, name, parent_id) VALUES (2, 'A', NULL), (3, 'B', 2), (4, 'C', 3), (1, 'D', 2)");
    await p.data("mutation { deleteTask(id: 1) { id } }");
    await p.data("mutation { deleteTask(id: 2) { id } }");
    await page.goto(new URL("studio#/data/Task/deleted", p.url).href);
    for (const name of ["D", "A", "C"]) await field(page, `Select ${name}`).click();
    await save(page, "Restore");
    expect(await p.count("task WHERE deleted_at IS NULL")).toBe(4);
  });

  test("a picker offers only the rows of the row's tenant", async () => {
    await p.sql("INSERT INTO site (org, name) VALUES (1, 'North'), (2, 'East'), (1, 'South')");
    const page = await open("/data/Site?open=Site&key=[1]");
    await field(page, "Twin").click();
    await expectTexts(page.locator("[cmdk-item] .clip"), ["North", "South"]);
    await expectAccessible(page);
  });

  test("creates and opens a row of an interface as its variant", async () => {
    const page = await open("/data/Pet");
    await shown(page, "No rows yet");
    await expectAccessible(page);
    await button(page, "New row").click();
    await page.getByRole("menuitem", { name: "Dog" }).click();
    await field(page, "Name").fill("Rex");
    await field(page, "Tricks").fill("3");
    await save(page, "Create");
    await shown(page, "Created.");
    await field(page, "Close the row").click();
    await field(page, "Open Rex").click();
    expect(await field(page, "Tricks").inputValue()).toBe("3");
  });

  test("a live table updates, a version stops a conflicting edit, and history and deleted rows are kept", async () => {
    await p.data('mutation { createPage(input: { title: "The first draft" }) { id } }');
    const page = await open("/data/Page?open=Page&key=[1]");
    await field(page, "Title").fill("Mine");
    await page.locator(".live").waitFor();
    await p.data('mutation { updatePage(id: 1, input: { title: "The second draft" }) { id } }');
    await expectTexts(titles(page), ["The second draft"]);
    await save(page);
    await button(page, "Keep theirs").click();
    expect(await field(page, "Title").inputValue()).toBe("The second draft");

    await button(page, "History").click();
    await expectTexts(page.locator("del, ins"), ["first", "second"]);
    await expectAccessible(page);
    await field(page, "More actions").click();
    await page.getByRole("menuitem", { name: "Delete" }).click();
    await save(page, "Delete 1 row");
    await shown(page, "No rows yet");
    await page.getByRole("link", { name: "Deleted" }).click();
    await field(page, "Select The second draft").click();
    await expectAccessible(page);
    await save(page, "Restore");
    expect(await p.data("{ pages { title } }")).toEqual({ pages: [{ title: "The second draft" }] });
  });

  test("moves the nodes of a tree by keyboard and by dragging", async () => {
    await p.data(
      `mutation { createTopics(inputs: [{ name: "A", children: [{ name: "B", children: [{ name: "C" }] }, { name: "D" }] }, { name: "E" }]) { count } }`,
    );
    const page = await open("/data/Topic/tree");
    const nodes = page.getByRole("treeitem");
    const node = (name: string) => page.getByRole("treeitem", { name: new RegExp(`^${name}`) });
    await expectTexts(nodes, ["A3", "E"]);
    await node("A").press("ArrowRight");
    await written(page, () => node("D").press("Alt+ArrowUp"));
    await expectTexts(nodes, ["A3", "D", "B1", "E"]);
    await written(page, () => node("B").dragTo(node("E")));
    await expectTexts(nodes, ["A1", "D", "E2", "B1"]);
    expect(await p.data('{ topics(where: { name: { eq: "C" } }) { ancestors { name } } }')).toEqual({
      topics: [{ ancestors: [{ name: "E" }, { name: "B" }] }],
    });

    await button(page, "Find a node").click();
    await page.getByRole("option", { name: "C in B" }).click();
    await expectTexts(field(page, "Ancestors").getByRole("link"), ["E", "B"]);
    await expectTexts(nodes, ["A1", "D", "E2", "B1", "C"]);
    await expectAccessible(page);
  });

  test("charts sums by group and counts over time, for the current filter", async () => {
    const page = await open("/data/Tool/chart");
    await field(page, "Measure").selectOption("Sum of price");
    await field(page, "Group by").selectOption("Maker");
    await expectTexts(page.locator(".chart td"), ["Acme", "35.10", "Bolt", "12.00"]);
    await page.locator(".recharts-bar-rectangle path").nth(1).waitFor();
    await expectAccessible(page);
    await field(page, "Measure").selectOption("Count of rows");
    await field(page, "Group by").selectOption("Sold on");
    await field(page, "Search").fill("a");
    await field(page, "Search").fill("a w");
    await expectTexts(page.locator(".chart td"), ["2026-03", "1", "(null)", "1"]);
    await field(page, "Search").fill("");
    await expectTexts(page.locator(".chart td"), ["2026-01", "1", "2026-02", "0", "2026-03", "1", "(null)", "1"]);
  });

  test("the diagram leads to a table, and a view to the explorer", async () => {
    const page = await open("/model");
    await shown(page, "12 tables, 6 relations");
    await expectAccessible(page);
    await page.goto(`${page.url()}?around=Maker`);
    await expectTexts(page.locator(".entity-box b"), ["Maker", "Tool"]);
    await field(page, "Diagram")
      .getByRole("link", { name: /^Tool / })
      .click();
    await field(page, "Search").fill("saw");
    await expectTexts(titles(page), ["Saw"]);
    await button(page, "To code").click();
    await expectAccessible(page);
    const [explorer] = await Promise.all([page.waitForEvent("popup"), page.getByText("Open in the explorer").click()]);
    await explorer.locator(".graphiql-query-editor", { hasText: "toolsConnection" }).waitFor();
    await explorer.locator(".graphiql-editor-tool", { hasText: "icontains" }).waitFor({ state: "attached" });
    await explorer.click(".graphiql-execute-button");
    const result = explorer.locator(".result-window", { hasText: '"Saw"' });
    expect(await result.innerText()).not.toContain("Axe");
  });
});
