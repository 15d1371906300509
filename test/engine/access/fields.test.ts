import { startProject } from "../../support/project";
import { ann, annWith, useNotesProject } from "./notes";

const p = useNotesProject();
const buyer = annWith(["buyer"]);

test.each([
  "notes { cost }",
  "notes { twice }",
  "notes { margin }",
  "notes { vendorId }",
  "notes { vendor { id } }",
  "labels { sold { id } }",
  'note(code: "c1") { id }',
  'noteHistory(code: "c1") { action }',
  '_entities(representations: [{ __typename: "Note", code: "c1" }]) { __typename }',
  "loaded(id: 1) { cost }",
  "notes(where: { cost: { gt: 0 } }) { id }",
  "notes(where: { twice: { isNull: true } }) { id }",
  "notes(where: { vendor: {} }) { id }",
  "labels(where: { sold: { some: {} } }) { id }",
  "pins(where: { note: { margin: { eq: 5 } } }) { id }",
  "notes(orderBy: { cost: ASC }) { id }",
  "notesConnection(orderBy: { vendor: { id: ASC } }) { edges { cursor } }",
  "labels(orderBy: { notesAggregate: { sum: { cost: ASC } } }) { id }",
  "notesAggregate { max { cost } }",
  "notesAggregate { list { vendorId } }",
  "notesGroups(by: COST) { count }",
  "notesGroups(by: OPEN, having: { sum: { cost: { gt: 0 } } }) { count }",
  "notesGroups(by: OPEN, orderBy: { min: { cost: ASC } }) { count }",
])("%s needs the field's own rule", async (field) => {
  expect((await p.error(`{ ${field} }`, {}, ann)).code).toBe("FORBIDDEN");
  await p.data(`{ ${field} }`, {}, buyer);
  await p.data(`{ ${field} }`, {}, annWith(["admin"]));
});

test("a row from the user's code keeps its fields' rules", async () => {
  const { data, errors } = await p.run(`{ systemNote(id: 1) { slug cost more } }`, {}, annWith(["clerk"]));
  expect(data.systemNote).toEqual({ slug: "mine", cost: null, more: { x: 1 } });
  expect(errors).toMatchObject([{ path: ["systemNote", "cost"], extensions: { code: "FORBIDDEN" } }]);
});

test.each(["draft", "echo"])("a rule with where gives %s on its rows, and FORBIDDEN on the others", async (field) => {
  const { data, errors } = await p.run(
    `{ notes { value: ${field} } own: systemNote(id: 1) { value: ${field} } other: systemNote(id: 2) { value: ${field} } }`,
    {},
    buyer,
  );
  expect(data).toEqual({ notes: [{ value: "d1" }, { value: null }], own: { value: "d1" }, other: { value: null } });
  expect(errors.map(({ path, extensions }) => [path.join("."), extensions.code])).toEqual([
    ["notes.1.value", "FORBIDDEN"],
    ["other.value", "FORBIDDEN"],
  ]);
});

test("filters, order, aggregates and cursors see null where such a rule fails", async () => {
  const data = await p.data(
    `{ notes(where: { draft: { eq: "d2" } }) { id } notesAggregate { max { draft } list { draft } }
       notesGroups(by: DRAFT) { key { draft } } notesConnection(orderBy: { draft: DESC }) { edges { cursor } } }`,
    {},
    ann,
  );
  expect(data).toMatchObject({
    notes: [],
    notesAggregate: { max: { draft: "d1" }, list: { draft: ["d1", null] } },
    notesGroups: [{ key: { draft: "d1" } }, { key: { draft: null } }],
  });
  const cursors = data.notesConnection.edges.map(({ cursor }) => Buffer.from(cursor, "base64url").toString());
  expect(cursors.map((text) => /"(d\d)"/.exec(text)?.[1])).toEqual([undefined, "d1"]);
});

test("an @extra field's rule covers its key in the JSON", async () => {
  const query = `{ note(id: 1) { more } notes(where: { more: { hasKey: "margin" } }) { id } }`;
  expect(await p.data(query, {}, ann)).toEqual({ note: { more: { x: 1 } }, notes: [] });
  expect(await p.data(query, {}, buyer)).toEqual({ note: { more: { x: 1, margin: 5 } }, notes: [{ id: 1 }] });
});

test("history shows no field that the viewer may not read, nor that it changed", async () => {
  await p.sql(
    `UPDATE note SET cost = 21, more = '{"margin": 6, "x": 1}' WHERE id = 1; UPDATE note SET score = 4, cost = 22 WHERE id = 1`,
  );
  const history = async (viewer) =>
    (await p.data(`{ note(id: 1) { history { after } } }`, {}, viewer)).note.history.map(({ after }) => after);
  expect(await history(ann)).toEqual([
    { id: 1, slug: "mine", owner: "ann", open: false, score: 1, more: { x: 1 }, folderId: 2 },
    { score: 4 },
  ]);
  expect((await history(buyer)).slice(1)).toEqual([
    { cost: 21, margin: 6, more: { margin: 6, x: 1 } },
    { score: 4, cost: 22 },
  ]);
});

test("a rule that is invalid for its type stops the start, with its line", async () => {
  const start = startProject({
    schema: `type A @entity\n @allow(where: { ownr: { eq: "x" } })\n @require(where: { id: { eq: "x" } }) { id: Int!  owner: String }`,
  });
  await expect(start).rejects.toThrow(/model.graphql:2:[^]*Did you mean "owner"[^]*model.graphql:3:/);
});
