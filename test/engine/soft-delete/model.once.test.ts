import { problemsOf } from "../../core/model/support";
import { startProject } from "../../support/project";

const MARK = "deletedAt: DateTime @softDelete";
const one = (fields: string, directives = "@entity") => `type A ${directives} { id: Int! ${fields} }`;
const child = (directives: string, fields = "") =>
  `${one(MARK)} type B ${directives} { id: Int!  a: A! @relation(onDelete: CASCADE) ${fields} }`;

test.each([
  [one("at: DateTime! @softDelete"), /null until the row is deleted/],
  [one("at: Boolean @softDelete"), /needs the type DateTime/],
  [one("at: DateTime @softDelete @column(precision: 0)"), /6 fraction digits/],
  [one("at: DateTime @softDelete @updatedAt"), /both @softDelete and @updatedAt/],
  [one(`${MARK} @unique`), /in a key/],
  [one(`${MARK}  at: DateTime @softDelete`), /more than one @softDelete/],
  [one(`${MARK}  deleted: Int @unique`), /A.deleted is in a key/],
  [one(MARK, "@entity(transactional: false)"), /cannot roll back/],
  [`extend schema @rowSecurity(anonymous: "anon") ${one(MARK)}`, /DELETE policies/],
  [
    `interface P @entity(discriminator: "kind") { id: Int!  kind: String! } type A implements P @variant(is: "a") { ${MARK} }`,
    /Declare it on P/,
  ],
  [child("@entity", "deletedAt: DateTime"), /B rows are deleted with their A.*deletedAt is taken/],
  [
    `${one("")} type B @entity { id: Int!  a: A! @relation(onDelete: CASCADE)  ${MARK} }`,
    /B.a .*remove its B rows for good/,
  ],
  [
    `${child("@entity")} type C @entity { id: Int!  b: B @relation(onDelete: CASCADE)  ${MARK} }`,
    /B has no @softDelete.*C rows for good/,
  ],
  [child("@entity(migrate: false)"), /no migration can add/],
])("%s is a model error", (schema, pattern) => {
  expect(problemsOf(schema).map(({ message, hint }) => `${message} ${hint}`)).toEqual([expect.stringMatching(pattern)]);
});

test("a class's @DeleteDateColumn is @softDelete, and omit and search follow it", async () => {
  const p = await startProject({
    schema: `type Post @entity(omit: [CREATE]) @search(fields: ["title"]) { id: Int!  title: String!  ${MARK} }`,
    files: {
      "entities/memo.ts": `import { Field, Int, ObjectType } from "type-graphql";
        import { DeleteDateColumn, Entity, PrimaryGeneratedColumn } from "typeorm";
        @ObjectType() @Entity() export class Memo {
          @Field(() => Int) @PrimaryGeneratedColumn() id!: number;
          @DeleteDateColumn() removedAt?: Date;
        }`,
    },
    seed: "INSERT INTO post (title) VALUES ('Red fox'), ('Red hen')",
  });
  try {
    await p.data("mutation { createMemo { id } deleteMemo(id: 1) { id } deletePost(id: 1) { id } }");
    expect(
      await p.data('{ memos { id } trash: memos(deleted: ONLY) { id } searchPosts(text: "red") { node { id } } }'),
    ).toEqual({
      memos: [],
      trash: [{ id: 1 }],
      searchPosts: [{ node: { id: 2 } }],
    });
    expect((await p.error("mutation { restorePost(id: 1) { id } }")).code).toBe("GRAPHQL_VALIDATION_FAILED");
    expect(await p.data("mutation { purgePost(id: 1) { title } }")).toEqual({ purgePost: { title: "Red fox" } });
  } finally {
    await p.close();
  }
});
