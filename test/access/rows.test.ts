import fc from "fast-check";
import { ann, annWith, bob, routes, useWorld } from "./world";

const p = useWorld();

test.each(routes)("%s shows no hidden row", async (field, expected) => {
  expect((await p.data(`{ result: ${field} }`, {}, ann)).result).toEqual(expected);
});

test("one document gives each viewer their own rows", async () => {
  const seen = async (viewer) => {
    const { notes, folders } = await p.data(`{ notes { id } folders { id } }`, {}, viewer);
    return [notes, folders].map((rows) => rows.map(({ id }) => id));
  };
  expect(await seen(ann)).toEqual([
    [1, 2],
    [1, 2, 4],
  ]);
  expect(await seen(bob)).toEqual([[2, 3], [3]]);
  // @require holds for everyone, and a claim that is missing or of no use matches nothing.
  expect(await seen(annWith(["admin"]))).toEqual([
    [1, 2, 3],
    [1, 2, 4],
  ]);
  expect(await seen(annWith([], { tenant: undefined }))).toEqual([[1, 2], []]);
  expect(await seen(annWith([], { tenant: "1 OR true" }))).toEqual([[1, 2], []]);
  expect(await seen(ann)).toEqual([
    [1, 2],
    [1, 2, 4],
  ]);
  expect(await p.data(`{ notes { id } }`)).toEqual({ notes: [{ id: 2 }] });
});

test("a claim that the token lacks matches nothing, also under NOT", async () => {
  expect(await p.data(`{ memos { id } }`, {}, annWith([], { teams: [1] }))).toEqual({ memos: [{ id: 2 }, { id: 3 }] });
  expect(await p.data(`{ memos { id } }`, {}, ann)).toEqual({ memos: [] });
  expect(await p.data(`{ memos { id } }`)).toEqual({ memos: [] });
});

test.each([
  "vaults { id }",
  "vault(id: 1) { id }",
  "vaultsConnection { totalCount }",
  "vaultsAggregate { count }",
  "vaultsGroups(by: ID) { count }",
  "labels { vaults { id } }",
  "labels { vaultsAggregate { count } }",
  "labels(where: { vaults: { none: {} } }) { id }",
  "labels(orderBy: { vaultsAggregate: { count: ASC } }) { id }",
  '_entities(representations: [{ __typename: "Vault", id: 1 }]) { __typename }',
  "systemNote(id: 1) { id }",
  "noRule",
])("%s is refused to a viewer without any rule for it", async (field) => {
  expect((await p.error(`{ ${field} }`, {}, ann)).code).toBe("FORBIDDEN");
  expect((await p.error(`{ ${field} }`)).code).toBe("UNAUTHENTICATED");
});

test("ctx.system reads past the rules, which still hold for what is selected below", async () => {
  await p.sql("UPDATE note SET score = 3 WHERE id = 3");
  expect(
    await p.data(
      `{ systemNote(id: 2) { slug folder { id } } hidden: systemNote(id: 3) { slug } }`,
      {},
      annWith(["clerk"]),
    ),
  ).toEqual({
    systemNote: { slug: "open", folder: null },
    hidden: { slug: "hidden" },
  });
});

test("_model has what the viewer has some rule for", async () => {
  const { _model } = await p.data(`{ _model { entities { name fields { name } } } }`);
  expect(_model.entities.map(({ name }) => name).sort()).toEqual(["Label", "Memo", "Note", "Pin"]);
  const fields = _model.entities.find(({ name }) => name === "Note").fields.map(({ name }) => name);
  expect(fields.filter((name) => ["slug", "cost", "twice", "vendorId"].includes(name))).toEqual(["slug"]);
});

test("the history of a deleted row, or of an earlier row with the same key, needs a rule without where", async () => {
  const history = async (viewer) =>
    (await p.data(`{ noteHistory(id: 50) { action } }`, {}, viewer)).noteHistory.map(({ action }) => action);
  const insert = (owner) =>
    p.sql(`INSERT INTO note (id, slug, owner, open, score) VALUES (50, 'x', '${owner}', false, 1)`);
  const remove = () => p.sql("DELETE FROM note WHERE id = 50");
  await insert("bob").then(remove);
  expect([await history(bob), await history(annWith(["admin"]))]).toEqual([[], ["CREATE", "DELETE"]]);
  await insert("ann");
  expect(await history(ann)).toEqual(["CREATE"]);
  await remove();
});

test("changing hidden rows changes no read's result or error", async () => {
  const failing = ['notes(where: { slug: { like: "h%\\\\" } }) { id }', "notes { cost }", "pins { note { share } }"];
  const cursors = "notesConnection(orderBy: { score: DESC }) { edges { cursor } }";
  const fields = [...routes.map(([field]) => field), ...failing, cursors];
  const readAll = () => Promise.all(fields.map((field) => p.run(`{ ${field} }`, {}, ann)));
  const before = await readAll();

  const hiddenNote = fc.record({
    score: fc.integer({ min: -1, max: 3 }),
    folder: fc.integer({ min: 1, max: 4 }),
    label: fc.constantFrom(1, 2),
  });
  const hiddenFolders = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(
      fc.array(hiddenNote, { minLength: 1, maxLength: 4 }),
      hiddenFolders,
      async (notes, [ownParent, ...parents]) => {
        await p.sql(`DELETE FROM note WHERE id >= 100; DELETE FROM folder WHERE id >= 100;
        UPDATE folder SET parent_id = ${ownParent} WHERE id = 3;
        UPDATE note SET score = ${notes[0].score}, folder_id = ${notes[0].folder} WHERE id = 3;
        ${parents.map((parent, index) => `INSERT INTO folder (id, tenant, name, parent_id) VALUES (${100 + index}, 2, 'h', ${parent});`).join("")}
        ${notes
          .map(
            ({ score, folder, label }, index) => `
              INSERT INTO note (id, slug, owner, open, score, folder_id) VALUES (${100 + index}, 'h${index}', 'bob', false, ${score}, ${folder});
              INSERT INTO label_note (label_id, note_id) VALUES (${label}, ${100 + index});`,
          )
          .join("")}`);
        expect(await readAll()).toEqual(before);
      },
    ),
    { numRuns: 12, seed: 5 },
  );
});
