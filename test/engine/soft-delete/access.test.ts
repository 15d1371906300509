import { useProject } from "../../support/project";

const ME = '{ eq: { _claim: "sub" } }';
const p = useProject({
  schema: `
    extend schema @allow(roles: ["staff"])
    type Org @entity
      @rule(name: "member", where: { members: { some: { userId: ${ME} } } })
      @rule(name: "admin", where: { members: { some: { userId: ${ME}, isAdmin: { eq: true } } } })
      @allow(to: [READ], where: { _rule: "member" }) @allow(where: { _rule: "admin" }) {
      id: Int!  name: String!  members: [Member!]!  issues: [Issue!]!  deletedAt: DateTime @softDelete
      plan: String @allow(where: { _rule: "admin" })
    }
    type Member @entity @unique(fields: ["org", "userId"])
      @allow(to: [READ], where: { org: { _rule: "member" } }) @allow(where: { org: { _rule: "admin" } })
      @allow(to: [READ, DELETE], where: { userId: ${ME} }) {
      id: Int!  org: Org! @tenant @relation(onDelete: CASCADE)  userId: String!  isAdmin: Boolean! @default(value: false)
      deletedAt: DateTime @softDelete
    }
    type Issue @entity @allow(to: [READ, CREATE], where: { org: { _rule: "member" } })
      @allow(where: { org: { _rule: "admin" } }) @allow(where: { assignee: { userId: ${ME} } }) {
      id: Int!  org: Org! @tenant @relation(onDelete: CASCADE)  title: String! @unique  deletedAt: DateTime @softDelete
      assignee: Member @relation(onDelete: SET_NULL)  number: Int! @sequence  rank: Int! @position
    }
    type Club @entity @allow(where: { fans: { some: { name: ${ME} } } }) {
      id: Int!  fans: [Fan!]! @relation(through: "Seat")  deletedAt: DateTime @softDelete
    }
    type Desk @entity @allow(roles: ["staff"]) @allow(to: [READ]) {
      id: Int!  lamps: [Lamp!]! @allow(roles: ["staff"])  deletedAt: DateTime @softDelete
    }
    type Lamp @entity @allow(roles: ["staff"]) @allow(to: [READ, UPDATE]) {
      id: Int!  desk: Desk @relation(onDelete: SET_NULL)  version: Int! @version
      spare: Fixture @relation(onDelete: SET_NULL) @allow(roles: ["staff"]) @allow(to: [UPDATE])
      mount: Socket @relation(onDelete: SET_NULL) @allow(roles: ["staff"]) @allow(to: [READ])
    }
    type Fixture @entity { id: Int!  deletedAt: DateTime @softDelete }
    type Socket @entity { id: Int!  deletedAt: DateTime @softDelete }
    type Fan @entity { id: Int!  name: String! }
    type Seat @entity { club: Club! @id @relation(onDelete: CASCADE)  fan: Fan! @id }
    type Folder @entity @tree @allow(where: { within: { owner: ${ME} } }) {
      id: Int!  owner: String  parent: Folder @relation(onDelete: CASCADE)  deletedAt: DateTime @softDelete
    }
    type Page @entity @tree @allow(where: { ancestors: { some: { owner: ${ME} } } }) {
      id: Int!  owner: String  parent: Page @relation(onDelete: CASCADE)  deletedAt: DateTime @softDelete
    }`,
});

const as = (id: string) => ({ viewer: { id, roles: id === "staff" ? ["staff"] : [] } });
const data = (id: string, query: string) => p.data(query, {}, as(id));
const write = (id: string, field: string) => data(id, `mutation { row: ${field} { id } }`);
const refusal = async (id: string, field: string) => (await p.error(`mutation { ${field} { id } }`, {}, as(id))).code;
const ids = async (id: string, field: string) =>
  (await data(id, `{ rows: ${field} { id } }`)).rows.map((row: { id: number }) => row.id);

let count = 0;
/** An organisation with two admins, a plain member and an issue. The users' names are new each time. */
async function createOrg() {
  const [ann, bob, cy] = ["ann", "bob", "cy"].map((name) => `${name}${count}`);
  const members = `[{ userId: "${ann}", isAdmin: true }, { userId: "${bob}", isAdmin: true }, { userId: "${cy}" }]`;
  const input = `{ name: "Org", plan: "gold", members: ${members}, issues: [{ title: "Issue ${count++}" }] }`;
  const { org } = await data(
    "staff",
    `mutation { org: createOrg(input: ${input}) { id members { id } issues { id } } }`,
  );
  const [, bobs, cys] = org.members.map(({ id }: { id: number }) => id);
  return { org: org.id, issue: org.issues[0].id, ann, bob, cy, bobs, cys };
}

test("an admin finds and restores a deleted organisation, and a plain member does neither", async () => {
  const { org, issue, ann, cy } = await createOrg();
  await write(ann, `deleteOrg(id: ${org})`);
  expect(await ids(ann, "orgs")).toEqual([]);
  expect(await ids(ann, "issues")).toEqual([]);
  expect(await data(ann, "{ orgs(deleted: ONLY) { plan membersAggregate { count } issues { org { id } } } }")).toEqual({
    orgs: [{ plan: "gold", membersAggregate: { count: 3 }, issues: [{ org: { id: org } }] }],
  });
  expect(await ids(ann, "issues(deleted: INCLUDE)")).toEqual([issue]);
  expect(await ids(cy, "orgs(deleted: INCLUDE)")).toEqual([]);
  expect(await refusal(cy, `restoreOrg(id: ${org})`)).toBe("FORBIDDEN");
  expect(await refusal(cy, `purgeOrg(id: ${org})`)).toBe("FORBIDDEN");
  expect(await refusal("stranger", `restoreOrg(id: ${org})`)).toBe("NOT_FOUND");
  expect((await p.error("{ orgs(deleted: ONLY) { id } }")).code).toBe("UNAUTHENTICATED");

  await write(ann, `restoreOrg(id: ${org})`);
  expect(await ids(cy, "issues")).toEqual([issue]);
  await write(ann, `deleteOrg(id: ${org})`);
  expect(await data(ann, `mutation { purgeOrg(id: ${org}) { plan } }`)).toEqual({ purgeOrg: { plan: "gold" } });
  expect(await p.count(`member WHERE org_id = ${org}`)).toBe(0);
});

test("a membership that was deleted alone gives no rights, not even to its own return", async () => {
  const { org, ann, bob, bobs } = await createOrg();
  await write(ann, `deleteMember(id: ${bobs})`);
  expect(await ids(bob, "orgs(deleted: INCLUDE)")).toEqual([]);
  expect(await refusal(bob, `restoreMember(id: ${bobs})`)).toBe("FORBIDDEN");

  await write(ann, `deleteOrg(id: ${org})`);
  expect(await refusal(bob, `restoreOrg(id: ${org})`)).toBe("NOT_FOUND");
  await write(ann, `restoreOrg(id: ${org})`);
  expect(await ids(bob, "orgs")).toEqual([]);
  await write(ann, `restoreMember(id: ${bobs})`);
  expect(await ids(bob, "orgs")).toEqual([org]);
});

test("memberships that one bulk delete takes do not vouch for each other", async () => {
  const { org, ann, bobs } = await createOrg();
  await data(ann, `mutation { deleteMembers(where: { orgId: { eq: ${org} } }, atMost: 3) { count } }`);
  expect(await refusal(ann, `restoreMember(id: ${bobs})`)).toBe("NOT_FOUND");
});

test("deleted rows need the DELETE rule, which does not reach through a deleted membership", async () => {
  const { issue, ann, cy, cys } = await createOrg();
  await write(ann, `deleteIssue(id: ${issue})`);
  expect(await ids(cy, "issues(deleted: INCLUDE)")).toEqual([]);
  await write(ann, `restoreIssue(id: ${issue})`);
  expect(await ids(cy, "issues(deleted: INCLUDE)")).toEqual([issue]);

  await write(ann, `updateIssue(id: ${issue}, input: { assigneeId: ${cys} })`);
  await write(cy, `deleteIssue(id: ${issue})`);
  expect(await ids(cy, "issues(deleted: ONLY)")).toEqual([issue]);
  await write(ann, `deleteMember(id: ${cys})`);
  expect(await refusal(cy, `purgeIssue(id: ${issue})`)).toBe("NOT_FOUND");
});

test("a restored row has its number and its place again", async () => {
  const { org, issue, ann } = await createOrg();
  await write(ann, `deleteIssue(id: ${issue})`);
  await write(ann, `createIssue(input: { orgId: ${org}, title: "Later" })`);
  await write(ann, `restoreIssue(id: ${issue})`);
  expect(await data(ann, "{ issues(orderBy: { rank: ASC }) { number } }")).toEqual({
    issues: [{ number: 1 }, { number: 2 }],
  });
});

test("an upsert takes the key of a deleted row, but not that of a hidden one", async () => {
  const [mine, other] = [await createOrg(), await createOrg()];
  const title = `Issue ${count - 1}`;
  const upsert = `upsertIssue(match: TITLE, input: { title: "${title}", orgId: ${mine.org} })`;
  expect(await refusal(mine.ann, upsert)).toBe("CONFLICT");
  await write(other.ann, `deleteIssue(id: ${other.issue})`);
  expect((await write(mine.ann, upsert)).row.id).not.toBe(other.issue);
});

test("a rule passes through the rows of a declared junction that left with the row", async () => {
  await write("staff", 'createClub(input: { fans: [{ name: "ann" }] })');
  await write("ann", "deleteClub(id: 1)");
  expect(await refusal("bob", "restoreClub(id: 1)")).toBe("NOT_FOUND");
  expect(await write("ann", "restoreClub(id: 1)")).toEqual({ row: { id: 1 } });
});

test.each([
  ["Folder", "folders", true],
  ["Page", "pages", false],
])("a rule that walks a tree of %s rows reaches the deleted ones", async (type, plural, includesStart) => {
  const tree = `{ owner: "ann", children: [{ children: [{ children: [{}] }] }] }`;
  await write("staff", `create${type}(input: ${tree})`);
  await write("ann", `delete${type}(id: 2)`);
  expect(await ids("ann", `${plural}(deleted: ONLY)`)).toEqual([2, 3, 4]);
  expect(await ids("bob", `${plural}(deleted: INCLUDE)`)).toEqual([]);
  await write("ann", `restore${type}(id: 2)`);

  await write("staff", `delete${type}(id: 1)`);
  expect(await ids("ann", `${plural}(deleted: ONLY)`)).toEqual([...(includesStart ? [1] : []), 2, 3, 4]);
});

test("null for a link to a deleted row is judged as on a row without a link, and keeps it", async () => {
  const links = "desk { id } spare { id } mount { id }";
  const { lamp, bare } = await data(
    "staff",
    `mutation {
      lamp: createLamp(input: { desk: {}, spare: {}, mount: {} }) { id ${links} }
      bare: createLamp(input: {}) { id }
    }`,
  );
  const targets = [`Desk(id: ${lamp.desk.id})`, `Fixture(id: ${lamp.spare.id})`, `Socket(id: ${lamp.mount.id})`];
  for (const target of targets) await write("staff", `delete${target}`);
  for (const { id } of [bare, lamp]) {
    const versionAfter = async (input: string) =>
      (await data("ann", `mutation { updateLamp(id: ${id}, input: { ${input} }) { version } }`)).updateLamp.version;
    expect(await versionAfter("desk: null")).toBe(1);
    expect(await versionAfter("spare: null")).toBe(2);
    expect(await refusal("ann", `updateLamp(id: ${id}, input: { mountId: null })`)).toBe("FORBIDDEN");
  }
  for (const target of targets) await write("staff", `restore${target}`);
  expect(await data("staff", `{ lamp(id: ${lamp.id}) { id ${links} } }`)).toEqual({ lamp });
});
