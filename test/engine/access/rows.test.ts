import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { propertyOptions } from "../../support/property";
import { boxRoutes, HIDDEN_IDS, replaceBoxesSql, type Box } from "./boxes";
import { ann, annWith, bob, routes, useNotesProject } from "./notes";

const p = useNotesProject();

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
  // @require holds for everyone, and a claim that is missing or invalid matches nothing.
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

describe("every route to a box", () => {
  const readAll = () => Promise.all(boxRoutes.map((query) => p.run(query, {}, ann)));
  const readWith = (boxes: Box[], secret?: string) => p.sql(replaceBoxesSql(boxes, secret)).then(readAll);
  // Among them a root, a child of a visible box, and the parent of one.
  const others = (changes: Partial<Box>) =>
    [null, 1, 2].map((parent, index) => ({ id: HIDDEN_IDS[index], parent, size: 50, hub: 2, ...changes }));
  let alone;
  beforeAll(async () => void (alone = await readWith([])));

  const changed = (responses) => boxRoutes.filter((_, index) => !isDeepStrictEqual(responses[index], alone[index]));

  test("is valid, and would show the other boxes if nothing hid them", async () => {
    const errors = alone.flatMap((response) => response.errors ?? []);
    expect(errors.filter(({ message }) => !/Box.secret on this row|no Box/.test(message))).toEqual([]);
    const differing = changed(await readWith(others({})));
    expect(boxRoutes.filter((route) => !differing.includes(route))).toEqual([]);
  });

  test.each([
    ["a row rule", { owner: "bob" }],
    ["a row rule that crosses a relation", { hub: 3 }],
    ["@require", { tenant: 2 }],
  ])("answers as if the boxes that %s hides did not exist", async (_, hiding) => {
    expect(changed(await readWith(others(hiding)))).toEqual([]);
  });

  test("changing hidden rows and values changes no result or error", () => {
    const hiddenBox = fc.record({
      hiding: fc.constantFrom({ owner: "bob" }, { hub: 3 }, { tenant: 2 }),
      // Parents make cycles too, and a size of 0 makes `share` fail.
      parent: fc.constantFrom(null, 1, 2, 3, 4, ...HIDDEN_IDS),
      size: fc.integer({ min: -1, max: 3 }),
      hub: fc.constantFrom(1, 2),
    });
    const hiddenBoxes = fc.array(hiddenBox, { minLength: 1, maxLength: HIDDEN_IDS.length });
    return fc.assert(
      fc.asyncProperty(hiddenBoxes, fc.constantFrom("", "a", "z"), async (drawn, secret) => {
        const boxes = drawn.map(({ hiding, ...box }, index) => ({ ...box, ...hiding, id: HIDDEN_IDS[index] }));
        expect(changed(await readWith(boxes, secret))).toEqual([]);
      }),
      propertyOptions({ numRuns: 8, seed: 5 }),
    );
  });
});
