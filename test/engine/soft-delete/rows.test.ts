import fc from "fast-check";
import { propertyOptions } from "../../support/property";
import { useFiles } from "../../tools/files/helpers";

const { p, load, dump } = useFiles({
  schema: `
    type Bill @entity { id: Int!  issue: Issue! }
    type Team @entity { id: Int!  key: String @unique(ignoreCase: true)  issues: [Issue!]!  deletedAt: DateTime @softDelete }
    type Person @entity { id: Int!  name: String  badge: Badge  deletedAt: DateTime @softDelete }
    type Badge @entity { id: Int!  person: Person! @relation(onDelete: CASCADE) @unique  deletedAt: DateTime @softDelete }
    type Stage @entity { id: Int!  name: String  deletedAt: DateTime @softDelete }
    type Label @entity { id: Int!  name: String  issues: [Issue!]!  deletedAt: DateTime @softDelete }
    type Issue @entity @tree(position: "rank") @audited {
      id: Int!
      title: String
      rank: Int!
      team: Team @relation(onDelete: CASCADE)
      parent: Issue @relation(onDelete: CASCADE)
      assignee: Person @relation(onDelete: SET_NULL)
      stage: Stage
      labels: [Label!]!
      comments: [Comment!]!
      version: Int! @version
      deletedAt: DateTime @softDelete
    }
    type Comment @entity @audited {
      id: Int!  text: String  issue: Issue! @relation(onDelete: CASCADE)  author: Person @relation(onDelete: CASCADE)
    }
    interface Asset @entity(discriminator: "kind") @audited { id: Int!  kind: String!  code: String @unique  gone: DateTime @softDelete }
    type Car implements Asset @variant(is: "car") { team: Team @relation(onDelete: CASCADE) }
    type Desk implements Asset @variant(is: "desk") { legs: Int }
    type Club @entity { id: Int!  people: [Person!]! @relation(through: "Seat")  deletedAt: DateTime @softDelete }
    type Seat @entity { club: Club! @id @relation(onDelete: CASCADE)  person: Person! @id @relation(onDelete: CASCADE) }
    type Twin @entity { id: Int! @id(generated: false)  other: Twin!  deletedAt: DateTime @softDelete }
    type Note @entity {
      id: Int!  text: String  author: Person @relation(onDelete: SET_NULL)  deletedAt: DateTime @softDelete
    }
    type Shelf @entity { room: Int! @id  slot: Int! @id  deletedAt: DateTime @softDelete }
    type Box @entity { id: Int!  room: Int  slot: Int  shelf: Shelf @relation(fields: ["room", "slot"], onDelete: SET_NULL) }
    extend type Issue { shout: String @resolver(needs: ["title"]) }
    extend type Mutation { code(name: String!, id: Int!): JSON  calls: JSON }`,
  files: {
    "resolvers/code.ts": `import { Comment, Issue } from "../generated/entities";
    const calls = [];
    export const hooks = { Note: {
      beforeWrite(changes) {
        for (const { after } of changes) {
          if (after?.text === "sneak") after.deletedAt = new Date();
          if (after?.text === "anonymous") after.authorId = null;
        }
      },
      afterWrite(changes) { calls.push(...changes.map(({ action, before, after }) => [action, before?.text, after?.text])); },
    } };
    const code = {
      delete: async (ctx, id) => (await ctx.system.delete(Issue, id)).id,
      load: async (ctx, id) => { const row = await ctx.system.load(Issue, id); return row && [row.assigneeId === undefined ? "missing" : row.assigneeId]; },
      mark: (ctx, id) => ctx.system.update(Issue, id, { deletedAt: new Date() }),
      remove: async ({ manager }, id) => void (await manager.remove(await manager.findOneByOrFail(Issue, { id }))),
      find: async ({ manager }, id) => [
        await manager.countBy(Issue, { id }),
        await manager.count(Issue, { where: { id }, withDeleted: true }),
        await manager.countBy(Comment, { issueId: id }),
      ],
      async cycle({ manager }, id) {
        const row = await manager.softRemove(await manager.findOneByOrFail(Issue, { id }));
        const seen = [row.deletedAt instanceof Date, await manager.countBy(Comment, { issueId: id })];
        await manager.recover(row);
        row.title = "Back";
        await manager.save(row);
        return [...seen, row.deletedAt, await manager.countBy(Comment, { issueId: id })];
      },
      async byCriteria({ manager }, id) {
        const counts = [(await manager.softDelete(Issue, id)).affected, await manager.countBy(Comment, { issueId: id })];
        const { affected } = await manager.getRepository(Issue).restore({ id });
        return [...counts, affected, await manager.countBy(Comment, { issueId: id })];
      },
      update: ({ manager }, id) => manager.update(Issue, id, { deletedAt: new Date() }),
      builder: ({ manager }, id) => manager.createQueryBuilder().softDelete().from(Issue).whereInIds(id).execute(),
      save: ({ manager }, id) => manager.save(Comment, { issueId: id }),
      saveLoaded: async (ctx, id) => void (await ctx.manager.save(await ctx.system.load(Issue, id))),
      saveCopy: async (ctx, id) => void (await ctx.manager.save(Issue, { ...(await ctx.system.load(Issue, id)) })),
      async saveFound({ manager }, id) {
        await manager.save(Issue, { ...(await manager.findOne(Issue, { where: { id }, relations: { assignee: true } })) });
      },
      updateNull: async (ctx, id) => void (await ctx.system.update(Issue, id, { assignee: null })),
      unassign: async ({ manager }, id) => void (await manager.update(Issue, id, { assigneeId: null })),
    };
    export const resolvers = { Issue: { shout: ({ title }) => title + "!" }, Mutation: { code: (_, { name, id }, ctx) => code[name](ctx, id), calls: () => calls.splice(0) } };`,
  },
  expectedLogs: [/Only a delete sets/],
});

type Row = { id: number };
const write = async (field: string, selection = "id") =>
  (await p.data(`mutation { row: ${field} { ${selection} } }`)).row;
const create = async (type: string, input = "") => (await write(`create${type}(input: { ${input} })`)).id as number;
const refusal = (field: string) => p.error(`mutation { ${field} { id } }`);
const read = async (field: string, selection = "id") => (await p.data(`{ row: ${field} { ${selection} } }`)).row;
const ids = (rows: Row[]) => rows.map(({ id }) => id);
const code = async (name: string, id: number) => (await p.data(`mutation { code(name: "${name}", id: ${id}) }`)).code;

test("a deleted row leaves every read, and `deleted` finds it", async () => {
  const team = await create("Team");
  const root = await create("Issue", `teamId: ${team}`);
  const [gone, kept] = [
    await create("Issue", `teamId: ${team}, parentId: ${root}, title: "gone"`),
    await create("Issue", `teamId: ${team}, parentId: ${root}`),
  ];
  await write(`deleteIssue(id: ${gone})`);
  const where = `where: { teamId: { eq: ${team} } }`;
  expect(await read(`issue(id: ${gone})`)).toBeNull();
  expect(await read(`team(id: ${team})`, "issues { id } issuesAggregate { count }")).toEqual({
    issues: [{ id: root }, { id: kept }],
    issuesAggregate: { count: 2 },
  });
  expect(await read(`issue(id: ${root})`, "children { id } descendants { id }")).toEqual({
    children: [{ id: kept }],
    descendants: [{ id: kept }],
  });
  expect(await read('teams(where: { issues: { some: { title: { eq: "gone" } } } })')).toEqual([]);
  expect(await read('issues(where: { descendants: { some: { title: { eq: "gone" } } } })')).toEqual([]);

  const query = `query ($deleted: DeletedRows) {
    issues(${where}, deleted: $deleted) { id }
    issuesConnection(${where}, deleted: $deleted) { totalCount }
    issuesAggregate(${where}, deleted: $deleted) { count }
    issuesGroups(by: [TEAM_ID], ${where}, deleted: $deleted) { count }
    issue(id: ${gone}, deleted: $deleted) { id }
  }`;
  const expected = { INCLUDE: [root, gone, kept], ONLY: [gone] };
  for (const [deleted, rows] of [...Object.entries(expected), [null, [root, kept]] as const]) {
    expect(await p.data(query, { deleted })).toEqual({
      issues: rows.map((id) => ({ id })),
      issuesConnection: { totalCount: rows.length },
      issuesAggregate: { count: rows.length },
      issuesGroups: [{ count: rows.length }],
      issue: deleted && { id: gone },
    });
  }
  const { deletedAt, ...others } = await read(
    `issue(id: ${gone}, deleted: ONLY)`,
    "deletedAt shout depth history { action }",
  );
  expect(others).toEqual({ shout: "gone!", depth: 1, history: [{ action: "CREATE" }, { action: "DELETE" }] });
  expect(new Date(deletedAt).getTime()).toBeGreaterThan(Date.now() - 3_600_000);
});

test("a deleted row cannot be updated, deleted again or linked to, and only a deleted one can be restored", async () => {
  const [team, issue] = [await create("Team"), await create("Issue")];
  // The second of these runs from a cached plan.
  for (let times = 0; times < 2; times++) await create("Issue", `teamId: ${team}`);
  expect((await refusal(`restoreTeam(id: ${team})`)).message).toMatch(/no deleted Team with id/);
  expect((await refusal(`purgeTeam(id: ${team})`)).code).toBe("NOT_FOUND");
  await write(`deleteTeam(id: ${team})`);
  for (const field of [
    `updateTeam(id: ${team}, input: { key: "x" })`,
    `deleteTeam(id: ${team})`,
    `createIssue(input: { teamId: ${team} })`,
    `createIssue(input: { team: { id: ${team} } })`,
    `updateIssue(id: ${issue}, input: { teamId: ${team} })`,
  ]) {
    expect([field, (await refusal(field)).code]).toEqual([field, "NOT_FOUND"]);
  }
  const bulk = `updateTeams(where: { id: { eq: ${team} } }, atMost: 1, input: { key: "x" })`;
  expect(await write(bulk, "count")).toEqual({ count: 0 });
  expect((await refusal('createTeam(input: { deletedAt: "2026-01-01T00:00:00Z" })')).message).toMatch(/not defined/);
});

test("what cascades leaves and returns with its row, but not what was deleted before", async () => {
  const label = await create("Label");
  const team = await create("Team");
  const input = `teamId: ${team}, labels: [{ id: ${label} }], comments: [{ text: "Hi" }], children: [{ children: [{}] }, {}]`;
  const issue = await write(`createIssue(input: { ${input} })`, "id children { id }");
  const car = await create("Car", `teamId: ${team}`);
  const [child, alone] = ids(issue.children);
  await write(`deleteIssue(id: ${alone})`);
  const tree = "labels { id } comments { text } descendants { depth rank }";
  const before = await read(`issue(id: ${issue.id})`, tree);

  await write(`deleteTeam(id: ${team})`);
  expect(await read(`issue(id: ${child})`)).toBeNull();
  expect(await read(`asset(id: ${car})`)).toBeNull();
  expect(await read(`comments(where: { issueId: { eq: ${issue.id} } })`)).toEqual([]);
  expect(await read(`label(id: ${label})`, "issues { id }")).toEqual({ issues: [] });
  expect(await read(`team(id: ${team}, deleted: ONLY)`, `issues { ${tree} }`)).toEqual({ issues: [before] });
  for (const id of [child, alone]) {
    expect(await refusal(`restoreIssue(id: ${id})`)).toMatchObject({
      code: "BAD_USER_INPUT",
      message: "This Issue refers through parent to a deleted Issue. Restore that Issue first.",
    });
  }

  await write(`restoreTeam(id: ${team})`);
  expect(await read(`issue(id: ${issue.id})`, tree)).toEqual(before);
  expect(await read(`car(id: ${car})`)).toEqual({ id: car });
  await write(`restoreIssue(id: ${alone})`);
  await write(`deleteTeam(id: ${team})`);
  await write(`purgeTeam(id: ${team})`);
  expect(await p.count(`issue WHERE id >= ${issue.id}`)).toBe(0);
});

test("nested and bulk deletes keep their rows, and a type without @softDelete does not", async () => {
  const team = await write(
    "createTeam(input: { issues: [{ comments: [{}] }, {}, {}] })",
    "id issues { id comments { id } }",
  );
  const [first, second, third] = ids(team.issues);
  await write(`deleteComment(id: ${team.issues[0].comments[0].id})`);
  expect(await p.count(`comment WHERE issue_id = ${first}`)).toBe(0);
  const nested = `updateTeam(id: ${team.id}, input: { issues: { delete: [{ id: ${first} }] } })`;
  expect(ids((await write(nested, "issues { id }")).issues)).toEqual([second, third]);
  const bulk = `deleteIssues(where: { teamId: { eq: ${team.id} } }, atMost: 2)`;
  expect(await write(bulk, "count")).toEqual({ count: 2 });
  await write(`restoreIssue(id: ${third})`);
  expect(ids(await read(`issues(where: { teamId: { eq: ${team.id} } }, deleted: ONLY)`))).toEqual([first, second]);
});

test("RESTRICT counts the rows that are not deleted, and a restore needs its targets", async () => {
  const [stage, team] = [await create("Stage"), await create("Team")];
  await create("Issue", `teamId: ${team}, stageId: ${stage}`);
  expect(await refusal(`deleteStage(id: ${stage})`)).toMatchObject({
    code: "IN_USE",
    message: "Issue rows still refer to this Stage through stage. Delete or unlink them first.",
  });
  await write(`deleteTeam(id: ${team})`);
  await write(`deleteStage(id: ${stage})`);
  expect((await refusal(`purgeStage(id: ${stage})`)).code).toBe("IN_USE");
  expect((await refusal(`restoreTeam(id: ${team})`)).message).toMatch(
    /deleted with this Team .* Restore that Stage first/,
  );
  await write(`restoreStage(id: ${stage})`);
  expect((await write(`restoreTeam(id: ${team})`, "issues { stageId }")).issues).toEqual([{ stageId: stage }]);
});

test("RESTRICT protects a row that the delete would cascade to", async () => {
  const team = await create("Team");
  await create("Bill", `issueId: ${await create("Issue", `teamId: ${team}`)}`);
  expect(await refusal(`deleteTeam(id: ${team})`)).toMatchObject({
    code: "IN_USE",
    message:
      "Deleting this Team would delete Issue rows that Bill rows still refer to through issue. Delete or unlink them first.",
  });
  await write("deleteBills(all: true)", "count");
  await write(`deleteTeam(id: ${team})`);
});

test("rows that require each other leave and return in one mutation", async () => {
  await write("createTwins(inputs: [{ id: 1, otherId: 2 }, { id: 2, otherId: 1 }])", "count");
  expect((await refusal("deleteTwin(id: 1)")).code).toBe("IN_USE");
  await p.data("mutation { a: deleteTwin(id: 1) { id } b: deleteTwin(id: 2) { id } }");
  expect((await refusal("createTwin(input: { id: 1, otherId: 1 })")).message).toMatch(/restore or purge it/);
  expect((await refusal("restoreTwin(id: 1)")).code).toBe("BAD_USER_INPUT");
  await p.data("mutation { a: restoreTwin(id: 1) { id } b: restoreTwin(id: 2) { id } }");
  expect(ids(await read("twins"))).toEqual([1, 2]);
});

test("a SET_NULL link reads as null meanwhile, and a many-to-many pair outlasts `set`", async () => {
  const [person, label] = [await create("Person"), await create("Label")];
  const issue = await create("Issue", `assigneeId: ${person}, labels: [{ id: ${label} }]`);
  const state = async () => {
    const matches = async (filter: string) =>
      (await read(`issues(where: { id: { eq: ${issue} }, assigneeId: ${filter} })`)).length > 0;
    return {
      ...(await read(`issue(id: ${issue})`, "assigneeId assignee { id } labels { id }")),
      matches: await Promise.all(
        [`{ eq: ${person} }`, `{ ne: ${person} }`, "{ isNull: true }", "{ isNull: false }"].map(matches),
      ),
      loaded: await code("load", issue),
    };
  };
  const before = await state();
  expect(before).toMatchObject({ assigneeId: person, labels: [{ id: label }], matches: [true, false, false, true] });
  await write(`deletePerson(id: ${person})`);
  await write(`deleteLabel(id: ${label})`);
  expect(await state()).toEqual({
    assigneeId: null,
    assignee: null,
    labels: [],
    matches: [false, true, true, false],
    loaded: [null],
  });
  expect((await refusal(`updateIssue(id: ${issue}, input: { labels: { add: [{ id: ${label} }] } })`)).code).toBe(
    "NOT_FOUND",
  );
  await write(`updateIssue(id: ${issue}, input: { labels: { set: [] } })`);
  await write(`restorePerson(id: ${person})`);
  await write(`restoreLabel(id: ${label})`);
  expect(await state()).toEqual(before);
});

describe("null for a SET_NULL link to a deleted row", () => {
  /** Runs `act` while an issue's assignee is deleted, and gives the issue as it is after the restore. */
  async function whileDeleted(act: (issue: number, person: number) => Promise<unknown>) {
    const person = await create("Person");
    const issue = await create("Issue", `assigneeId: ${person}`);
    await write(`deletePerson(id: ${person})`);
    await act(issue, person);
    await write(`restorePerson(id: ${person})`);
    return { person, issue: await read(`issue(id: ${issue})`, "title assigneeId version") };
  }
  const update = (id: number, input: string) => write(`updateIssue(id: ${id}, input: { ${input} })`);
  const roundTrip = (flags: object) => async (id: number) =>
    load("Issue", await dump("Issue", { ...flags, where: { id: { eq: id } } }), { match: ["id"] });

  test.each<[string, (id: number) => Promise<unknown>]>([
    ["CSV", roundTrip({})],
    ["JSON", roundTrip({ format: "jsonl" })],
    ["a column of the target", roundTrip({ fields: ["id", "assignee.id"] })],
    ["the field", (id) => update(id, "assigneeId: null")],
    ["the relation", (id) => update(id, "assignee: null")],
    ["an upsert", (id) => write(`upsertIssue(match: ID, input: { id: ${id}, assignee: null, assigneeId: null })`)],
    ["a nested row", (id) => create("Comment", `issue: { id: ${id}, assigneeId: null }`)],
    [
      "a bulk update",
      (id) => write(`updateIssues(where: { id: { eq: ${id} } }, atMost: 1, input: { assignee: null })`, "count"),
    ],
    ["ctx.update", (id) => code("updateNull", id)],
    ["saving a loaded row", (id) => code("saveLoaded", id)],
    ["saving a copy of a loaded row", (id) => code("saveCopy", id)],
    ["saving a copy with the relation", (id) => code("saveFound", id)],
  ])("changes nothing: %s", async (_, act) => {
    const { person, issue } = await whileDeleted(act);
    expect(issue).toEqual({ title: null, assigneeId: person, version: 1 });
  });

  test("does not keep other fields from changing, or other rows' links from being cleared", async () => {
    const other = await create("Issue", `assigneeId: ${await create("Person")}`);
    const { person, issue } = await whileDeleted((id) =>
      load("Issue", `id,title,assigneeId\n${id},Edited,\n${other},Edited,\n`, { match: ["id"] }),
    );
    expect(issue).toEqual({ title: "Edited", assigneeId: person, version: 2 });
    expect(await read(`issue(id: ${other})`, "assigneeId")).toEqual({ assigneeId: null });
  });

  test("keeps a link of two fields, unless the write changes one of them", async () => {
    await create("Box", "shelf: { room: 1, slot: 1, _match: ROOM_SLOT }");
    await create("Box", "room: 1, slot: 1");
    await write("deleteShelf(room: 1, slot: 1)", "room");
    await load("Box", "id,room,slot\n1,,\n2,7,\n", { match: ["id"] });
    await write("restoreShelf(room: 1, slot: 1)", "room");
    expect(await read("boxes", "room slot")).toEqual([
      { room: 1, slot: 1 },
      { room: 7, slot: null },
    ]);
  });

  test("the link can be dropped on purpose", async () => {
    const other = await create("Person");
    expect((await whileDeleted((id) => update(id, `assigneeId: ${other}`))).issue.assigneeId).toBe(other);
    expect((await whileDeleted((id) => code("unassign", id))).issue.assigneeId).toBeNull();
    const { issue } = await whileDeleted((id, person) =>
      p.data(`mutation {
        restorePerson(id: ${person}) { id }
        updateIssue(id: ${id}, input: { assignee: null }) { id }
        deletePerson(id: ${person}) { id }
      }`),
    );
    expect(issue.assigneeId).toBeNull();
  });

  test("is no change to hooks, which can clear the link themselves", async () => {
    const person = await create("Person");
    const [kept, cleared] = [await create("Note", `authorId: ${person}`), await create("Note", `authorId: ${person}`)];
    await write(`deletePerson(id: ${person})`);
    await p.data("mutation { calls }");
    await write(`updateNote(id: ${kept}, input: { author: null })`);
    await write(`updateNote(id: ${cleared}, input: { author: null, text: "anonymous" })`);
    expect(await p.data("mutation { calls }")).toEqual({ calls: [["UPDATE", null, "anonymous"]] });
    await write(`restorePerson(id: ${person})`);
    expect(await read(`note(id: ${kept})`, "authorId")).toEqual({ authorId: person });
    expect(await read(`note(id: ${cleared})`, "authorId")).toEqual({ authorId: null });
  });
});

test("the rows of a declared junction return once both ends have", async () => {
  const { id, people } = await write(
    'createClub(input: { people: [{ name: "A" }, { name: "B" }] })',
    "id people { id }",
  );
  const [a, b] = ids(people);
  await write(`deleteClub(id: ${id})`);
  await write(`deletePerson(id: ${a})`);
  expect(await read("seats", "personId")).toEqual([]);
  expect(ids((await write(`restoreClub(id: ${id})`, "people { id }")).people)).toEqual([b]);
  await write(`restorePerson(id: ${a})`);
  expect(
    ids((await write(`updateClub(id: ${id}, input: { people: { remove: [{ id: ${b} }] } })`, "people { id }")).people),
  ).toEqual([a]);
  expect(await p.count("seat")).toBe(1);
});

test("a deleted row gives up its unique keys, so a restore can conflict", async () => {
  const upsert = async () => (await write('upsertTeam(match: KEY, input: { key: "web" })')).id;
  const first = await create("Team", 'key: "WEB"');
  expect(await upsert()).toBe(first);
  await write('deleteTeam(key: "web")');
  expect(await read('team(key: "web", deleted: INCLUDE)')).toEqual({ id: first });
  const second = await upsert();
  expect(await read('team(key: "web", deleted: INCLUDE)')).toEqual({ id: second });
  expect(await refusal('restoreTeam(key: "web")')).toMatchObject({
    code: "CONFLICT",
    message: expect.stringMatching(/has this key/),
  });
  await write(`deleteTeam(id: ${second})`);
  expect((await refusal('purgeTeam(key: "web")')).message).toMatch(/Several deleted Team rows .* by its id/);
  await write(`restoreTeam(id: ${first})`);

  const car = await create("Car", `teamId: ${first}, code: "A1"`);
  await write(`deleteTeam(id: ${first})`);
  const desk = await create("Desk", 'code: "A1"');
  expect(await refusal(`restoreTeam(id: ${first})`)).toMatchObject({
    code: "CONFLICT",
    message: expect.stringMatching(/has this code/),
  });
  await write(`deleteAsset(id: ${desk})`);
  expect(await read(`deskHistory(id: ${desk})`, "action")).toEqual([{ action: "CREATE" }, { action: "DELETE" }]);
  await write(`restoreTeam(id: ${first})`);
  expect(await read('asset(code: "A1")')).toEqual({ id: car });
  expect((await refusal(`restoreCar(id: ${desk})`)).code).toBe("NOT_FOUND");
  expect(await write(`purgeAsset(id: ${desk})`, "__typename")).toEqual({ __typename: "Desk" });
});

test("a one-to-one relation takes a new row in place of a deleted one", async () => {
  const { id, badge } = await write("createPerson(input: { badge: {} })", "id badge { id }");
  await write(`updatePerson(id: ${id}, input: { badge: {} })`);
  expect((await refusal(`restoreBadge(id: ${badge.id})`)).code).toBe("CONFLICT");
});

test("a deleted node keeps its place among its siblings", async () => {
  const { id, children } = await write("createIssue(input: { children: [{}, {}, {}] })", "id children { id }");
  const [a, b, c] = ids(children);
  await write(`deleteIssue(id: ${c})`);
  const d = await create("Issue", `parentId: ${id}`);
  expect((await refusal(`moveIssue(id: ${a}, to: { after: { id: ${c} } })`)).code).toBe("NOT_FOUND");
  await write(`moveIssue(id: ${a}, to: { after: { id: ${d} } })`);
  const { parent } = await write(`restoreIssue(id: ${c})`, "parent { children { id rank } }");
  expect(ids(parent.children)).toEqual([b, c, d, a]);
  expect(new Set(parent.children.map(({ rank }: { rank: number }) => rank)).size).toBe(4);
});

test("history and hooks see a delete and a create, and the version counts both", async () => {
  const { id, comments } = await write('createIssue(input: { title: "Old", comments: [{}] })', "id comments { id }");
  await write(`deleteIssue(id: ${id})`);
  expect(await write(`restoreIssue(id: ${id})`, "version deletedAt")).toEqual({ version: 3, deletedAt: null });
  expect(await read(`issueHistory(id: ${id})`, "action before after")).toEqual([
    { action: "CREATE", before: null, after: expect.objectContaining({ title: "Old" }) },
    { action: "DELETE", before: { version: 1, deletedAt: null }, after: null },
    { action: "CREATE", before: null, after: { version: 3, deletedAt: null } },
  ]);
  const actions = await read(`commentHistory(id: ${comments[0].id})`, "action");
  expect(actions.flatMap(Object.values)).toEqual(["CREATE", "DELETE", "CREATE"]);

  const note = await create("Note", 'text: "a"');
  for (const action of ["delete", "restore", "delete", "purge"]) await write(`${action}Note(id: ${note})`);
  const [created, deleted] = [
    ["CREATE", null, "a"],
    ["DELETE", "a", null],
  ];
  expect((await p.data("mutation { calls }")).calls).toEqual([created, deleted, created, deleted]);
  expect((await refusal('createNote(input: { text: "sneak" })')).message).toMatch(/Only a delete sets Note.deletedAt/);
});

test.each(["delete", "remove"])("code that calls %s keeps the row, and does not see it", async (name) => {
  const id = await create("Issue", "comments: [{}]");
  expect((await p.error(`mutation { code(name: "mark", id: ${id}) }`)).message).toMatch(/Only a delete sets/);
  await code(name, id);
  expect(await code("load", id)).toBeNull();
  expect(await code("find", id)).toEqual([0, 1, 0]);
  expect((await p.error(`mutation { code(name: "save", id: ${id}) }`)).code).toBe("NOT_FOUND");
});

test("the manager's soft deletes and restores follow links", async () => {
  const id = await create("Issue", "comments: [{}]");
  expect(await code("cycle", id)).toEqual([true, 0, null, 1]);
  expect(await read(`issue(id: ${id})`, "title version")).toEqual({ title: "Back", version: 4 });
  expect(await code("byCriteria", id)).toEqual([1, 0, 1, 1]);
  expect((await p.error(`mutation { code(name: "update", id: ${id}) }`)).message).toMatch(/Use softDelete\(\)/);
  expect((await p.error(`mutation { code(name: "builder", id: ${id}) }`)).message).toMatch(/Use the manager's/);
});

test("export leaves deleted rows out, and import neither makes them nor links to them", async () => {
  const [kept, gone] = [await create("Stage", 'name: "Kept"'), await create("Stage", 'name: "Gone"')];
  await write(`deleteStage(id: ${gone})`);
  const file = await dump("Stage");
  expect(file).toContain(`${kept},Kept,`);
  expect(file).not.toContain("Gone");
  await load("Stage", file, { match: ["id"] });
  await expect(load("Stage", `id,name\n${gone},Back\n`, { match: ["id"] })).rejects.toThrow(/restore that row/);
  await expect(load("Stage", "name,deletedAt\nX,2026-01-01T00:00:00Z\n")).rejects.toThrow(/Only a delete sets/);
  await expect(load("Issue", `stageId\n${gone}\n`)).rejects.toThrow(/no Stage/);
});

test("a row is there exactly if neither it nor any row that it belongs to has been deleted", async () => {
  const { id: team, issues } = await write(
    "createTeam(input: { issues: [{ children: [{}] }] })",
    "id issues { id children { id } }",
  );
  const [issue, child, author] = [issues[0].id, issues[0].children[0].id, await create("Person")];
  const comment = await create("Comment", `issueId: ${child}, authorId: ${author}`);
  const rows = [
    { type: "Team", id: team, parents: [] },
    { type: "Issue", id: issue, parents: [0] },
    { type: "Issue", id: child, parents: [1] },
    { type: "Person", id: author, parents: [] },
    { type: "Comment", id: comment, parents: [2, 3] },
  ];
  const deleted = new Set<number>();
  const isThere = (index: number): boolean => !deleted.has(index) && rows[index].parents.every(isThere);
  const query = `{ ${rows.map(({ type, id }, index) => `r${index}: ${type.toLowerCase()}(id: ${id}) { id }`).join(" ")} }`;
  const toggling = async (indexes: number[]) => {
    for (const index of indexes) {
      const { type, id, parents } = rows[index];
      const field = `${isThere(index) ? "delete" : "restore"}${type}(id: ${id})`;
      if (!parents.every(isThere)) expect((await refusal(field)).code).toBe("BAD_USER_INPUT");
      else if ((await write(field)) && !deleted.delete(index)) deleted.add(index);
      expect(Object.values(await p.data(query)).map(Boolean)).toEqual(rows.map((_, each) => isThere(each)));
    }
  };
  const steps = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 6, maxLength: 6 });
  await fc.assert(fc.asyncProperty(steps, toggling), propertyOptions({ numRuns: 6, seed: 1, endOnFailure: true }));
});
