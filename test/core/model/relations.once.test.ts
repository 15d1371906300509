import { entitiesOf, names } from "./support";

/** Describes each relation of the model in one line. */
function outline(sdl) {
  const entities = Object.values(entitiesOf(sdl)).filter(({ internal }) => !internal);
  return entities.flatMap(({ name, relations }) =>
    relations.map((each) => {
      const start = `${name}.${each.name}`;
      if (each.kind === "owner") return `${start} by ${names(each.fields)}`;
      if (each.kind === "inverse") return `${start} opposite ${each.owner.name}`;
      return `${start} through ${each.junction.table.name}(${each.near.name}, ${each.far.name})`;
    }),
  );
}

const two = (a, b) => `type A @entity { id: Int! ${a} } type B @entity { id: Int! ${b} }`;

test.each([
  [two("bs: [B!]!", "a: A"), ["A.bs opposite a", "B.a by aId"]],
  [two("b: B", "a: A! @unique"), ["A.b opposite a", "B.a by aId"]],
  [two("b: B", "a: A"), ["A.b by bId", "B.a by aId"]],
  [two("b: B!", "head: A @unique"), ["A.b by bId", "B.head by headId"]],
  [two("b: B", "head: A @unique staff: [A!]!"), ["A.b by bId", "B.head by headId", "B.staff opposite b"]],
  [two("b: B", 'key: Int a: A @relation(fields: ["key"])'), ["A.b opposite a", "B.a by key"]],
  [two('b: B @relation(references: ["code"])', "code: String! @unique"), ["A.b by bCode"]],
  [two("bs: [B!]!", "as: [A!]!"), ["A.bs through a_b(a, b)", "B.as through a_b(b, a)"]],
  [
    two('sent: [B!]! @relation(inverse: "from") got: [B!]!', "from: A to: A"),
    ["A.sent opposite from", "A.got opposite to", "B.from by fromId", "B.to by toId"],
  ],
  [
    "type User @entity { id: Int! following: [User!]! followers: [User!]! }",
    ["User.following through user_follower(follower, user)", "User.followers through user_follower(user, follower)"],
  ],
  [
    `${two('bs: [B!]! @relation(through: "J")', "as: [A!]!")} type J @entity { a: A! @id b: B! @id by: A }`,
    ["A.bs through j(a, b)", "B.as through j(b, a)", "J.a by aId", "J.b by bId", "J.by by byId"],
  ],
  ["type Node @entity @tree { id: Int! }", ["Node.parent by parentId", "Node.children opposite parent"]],
  [
    "type Note @entity { id: Int! line: Line } type Line @entity { order: Order! @id n: Int! @id } type Order @entity { id: Int! }",
    ["Note.line by lineOrderId,lineN", "Line.order by orderId"],
  ],
])("%s", (sdl, expected) => {
  expect(outline(sdl)).toEqual(expected);
});

test("a link is stored as the key that it refers to, and takes its relation's directives", () => {
  const { A } = entitiesOf(`
    type A @entity { id: Int! b: B! @column(name: "b") @default(claim: "sub") @renamed(from: "old") @allow(roles: ["x"]) }
    type B @entity { code: String! @id @trim @column(type: "char(3)") }`);
  const { source, format, trim, required, renamedFrom, allow, addedBy } = A.get.bId;
  expect({ source, format, trim, required, renamedFrom, roles: allow[0].roles, default: A.get.bId.default }).toEqual({
    source: { kind: "column", name: "b" },
    format: { type: "character", length: 3 },
    trim: true,
    required: true,
    renamedFrom: "oldId",
    roles: ["x"],
    default: { kind: "claim", claim: "sub" },
  });
  expect(addedBy).toBe(A.get.b);
});

test("a link gets an index unless a key covers it, and one-to-one is always unique", () => {
  const { A, B } = entitiesOf(two("one: B", 'key: Int a: A @relation(fields: ["key"]) b: B'));
  expect([B.get.a.index, B.get.b.index, names(B.uniqueKeys[0].fields)]).toEqual([undefined, "b_b_id_idx", ["key"]]);
  expect(A.get.one.list).toBe(false);
});

test("without a foreign key the relation is nullable, though its link may be required", () => {
  const { A } = entitiesOf(two("b: B! @relation(constraint: false)", ""));
  expect([A.get.b.required, A.get.b.constraint, A.get.bId.required]).toEqual([false, undefined, true]);
});

test("a junction cascades from both ends, and follows their renames", () => {
  const { _ArticleTag: junction } = entitiesOf(`
    type Article @entity @renamed(from: "Post") { id: Int! tags: [Tag!]! }
    type Tag @entity { id: UUID! articles: [Article!]! }`);
  expect([junction.internal, junction.renamedFrom, junction.get.articleId.renamedFrom]).toEqual([
    true,
    "_PostTag",
    "postId",
  ]);
  expect(names(junction.primaryKey.fields)).toEqual(["articleId", "tagId"]);
  expect(junction.relations.map(({ onDelete }) => onDelete)).toEqual(["CASCADE", "CASCADE"]);
});
