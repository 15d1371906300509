import { startProject, useProject } from "../../support/project";

const MINE = `{ owner: { eq: { _claim: "sub" } } }`;
const p = useProject({
  schema: `
    extend schema @allow(roles: ["admin"])
    type Deal @entity @audited @allow(where: { open: { eq: true } }) @allow(to: [READ], roles: ["auditor"])
      @rule(name: "mine", where: ${MINE}) @allow(to: [HISTORY], where: { _rule: "mine" })
      @allow(to: [HISTORY], roles: ["auditor"]) { id: Int! owner: String! open: Boolean! }
    type Log @entity @audited @allow(to: [HISTORY]) { id: Int! }
    interface Pet @entity(discriminator: "kind") @audited @allow { id: Int! kind: String! }
    type Cat implements Pet @variant(is: "cat")
    type Dog implements Pet @variant(is: "dog") @allow(to: [HISTORY], roles: ["vet"])

    type User @entity @allow { id: String! }
    type Open @entity @audited @allow { id: Int! by: String! @default(claim: "sub") }
    type Tip @entity @audited @allow { id: Int! by: String! @default(claim: "sub") @allow(to: [READ], roles: ["mod"]) }
    type Vote @entity @audited @allow { id: Int! by: User! @default(claim: "sub") @allow(to: [READ], roles: ["mod"]) }
    type Gift @entity @audited @allow {
      id: Int! owner: String! @default(claim: "sub") @allow(to: [READ], where: ${MINE}) @allow(to: [READ], roles: ["mod"])
    }
    type Ballot @entity @audited @allow { id: Int! n: Int by: String! @default(claim: "sub") @hidden }`,
  seed: `
    INSERT INTO deal (id, owner, open) VALUES (1, 'ada', true), (2, 'bob', true), (3, 'ada', false), (4, 'ada', true), (5, 'bob', true);
    DELETE FROM deal WHERE id > 3;
    INSERT INTO deal (id, owner, open) VALUES (5, 'ada', true);
    INSERT INTO pet (id, kind) VALUES (1, 'cat'), (2, 'dog'), (3, 'dog');
    DELETE FROM pet WHERE id = 3;
    INSERT INTO "user" (id) VALUES ('ada');`,
});
const as = (id: string, ...roles: string[]) => ({ viewer: { id, roles } });

async function actions(field: string, who) {
  const { data, errors } = await p.run(`{ entries: ${field} { action } }`, {}, who);
  return errors ? errors[0].extensions.code : data.entries.map(({ action }) => action).join();
}

test.each([
  ["dealHistory(id: 1)", as("ada"), "CREATE"],
  ["dealHistory(id: 1)", as("bob"), "FORBIDDEN"],
  ["dealHistory(id: 1)", as("al", "admin"), "FORBIDDEN"],
  ["dealHistory(id: 1)", {}, "UNAUTHENTICATED"],
  ["dealHistory(id: 3)", as("ada"), ""],
  ["dealHistory(id: 3)", as("bob"), ""],
  ["dealHistory(id: 4)", as("ada"), ""],
  ["dealHistory(id: 4)", as("al", "admin"), ""],
  ["dealHistory(id: 4)", as("al", "auditor"), "CREATE,DELETE"],
  ["dealHistory(id: 5)", as("ada", "admin"), "CREATE"],
  ["dealHistory(id: 5)", as("al", "auditor"), "CREATE,DELETE,CREATE"],
  ["logHistory(id: 1)", as("ada"), "FORBIDDEN"],
  ["petHistory(id: 1)", as("ada"), "CREATE"],
  ["catHistory(id: 1)", as("ada"), "CREATE"],
  ["petHistory(id: 2)", as("ada"), "FORBIDDEN"],
  ["dogHistory(id: 2)", as("ada"), "FORBIDDEN"],
  ["petHistory(id: 3)", as("ada"), ""],
  ["petHistory(id: 3)", as("val", "vet"), "CREATE,DELETE"],
])("%s for %j is %j", async (field, who, expected) => {
  expect(await actions(field, who)).toBe(expected);
});

test("a list keeps the rows whose history is refused, and tests them all at once", async () => {
  const query = "{ deals { id history { action } } pets { history { action } } }";
  const created = [{ action: "CREATE" }];
  const { data, errors } = await p.run(query, {}, as("ada"));
  expect(data).toEqual({
    deals: [
      { id: 1, history: created },
      { id: 2, history: null },
      { id: 5, history: created },
    ],
    pets: [{ history: created }, { history: null }],
  });
  expect(errors.map(({ path }) => path.join(".")).sort()).toEqual(["deals.1.history", "pets.1.history"]);
  const count = async (limit: number) =>
    (await p.statements(() => p.run(`{ deals(limit: ${limit}) { history { action } } }`, {}, as("ada")))).length;
  expect(await count(3)).toBe(await count(1));
});

test("a type without such a rule keeps its field's type", async () => {
  const { __type } = await p.data(`{ __type(name: "Tip") { fields { name type { kind } } } }`, {}, as("ada"));
  expect(__type.fields).toContainEqual({ name: "history", type: { kind: "NON_NULL" } });
});

test.each([
  ["Open", "ada", "ada"],
  ["Tip", null, "ada"],
  ["Vote", null, "ada"],
  ["Gift", null, "ada"],
  ["Ballot", null, null],
])("the actor of a %s is visible only where its author is", async (type, forBob, forMod) => {
  await p.data(`mutation { create${type}(input: {}) { id } }`, {}, as("ada"));
  const name = type.toLowerCase();
  const query = `{ row: ${name}(id: 1) { history { actor } } root: ${name}History(id: 1) { actor } }`;
  const seeing = (actor) => ({ row: { history: [{ actor }] }, root: [{ actor }] });
  expect(await p.data(query, {}, as("bob"))).toEqual(seeing(forBob));
  expect(await p.data(query, {}, as("mo", "mod"))).toEqual(seeing(forMod));
});

test("a schema rule for HISTORY holds for every type", async () => {
  const other = await startProject({
    schema: `extend schema @allow(to: [HISTORY], roles: ["auditor"])
      type A @entity @audited @allow { id: Int! } type B @entity @allow { id: Int! }`,
  });
  try {
    const query = "{ aHistory(id: 1) { action } }";
    expect((await other.error(query, {}, as("ada"))).code).toBe("FORBIDDEN");
    expect(await other.data(query, {}, as("ada", "auditor"))).toEqual({ aHistory: [] });
  } finally {
    await other.close();
  }
});
