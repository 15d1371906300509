import { useProject } from "../../support/project";

const p = useProject({
  seed: "INSERT INTO post (title, status) VALUES ('One', 'DRAFT'), ('Two', 'LIVE'); INSERT INTO page (kind) VALUES ('cover')",
  schema: `

    scalar Point @scalar(base: "String")
    enum Status { DRAFT LIVE }
    interface Named { title: String! }
    interface Page @entity(discriminator: "kind") @allow(public: true) { id: Int!  kind: String! }
    type Cover implements Page @variant(is: "cover") { art: String }
    type Post implements Named @entity @allow(public: true) { id: Int!  title: String!  status: Status!  words: Int @resolver(needs: ["title"]) }
  `,
  files: {
    "resolvers/posts.ts": `
      import { Decimal, defineScalar, Espalier, type Context } from "espalier";
      import { GraphQLScalarType } from "graphql";
      import * as t from "type-graphql";
      import { Named, Page, Point, Post, Status } from "../generated/entities";

      export const scalars = {
        Point: defineScalar({ parse: (text) => text.split(","), serialize: (xy) => xy.join(";"), toColumn: String, fromColumn: (text) => text.split(",") }),
      };
      const Reversed = new GraphQLScalarType({ name: "Reversed", serialize: (text) => [...text].reverse().join("") });
      enum Sort { UP = 1, DOWN = -1 }
      t.registerEnumType(Sort, { name: "Sort" });

      @t.InputType() class Range { @t.Field() from!: Date; @t.Field() days: number = 1; get until() { return new Date(+this.from + this.days * 864e5); } }
      @t.ArgsType() class Paging { @t.Field(() => Sort) sort: Sort = Sort.UP; @t.Field(() => Status, { nullable: true }) status?: Status; }
      @t.ObjectType() class Stats {
        @t.Field() until!: Date;
        @t.Field() sum!: Decimal;
        @t.Field(() => Reversed) word = "abc";
        @t.Authorized("admin") @t.Field({ nullable: true }) secret?: string = "s";
      }
      const Hit = t.createUnionType({ name: "Hit", types: () => [Post, Stats] as const });

      @t.Resolver(() => Post) @Espalier({ allow: { public: true } })
      export class Posts {
        @t.Query(() => Stats) stats(@t.Arg("range") range: Range, @t.Arg("add") add: Decimal) {
          return Object.assign(new Stats(), { until: range.until, sum: add.plus("0.1") });
        }
        @t.Query(() => [Post]) async sorted(@t.Args() { sort, status }: Paging, @t.Ctx() ctx: Context) {
          return ctx.manager.find(Post, { where: status ? { status } : {}, order: { id: sort } });
        }
        @t.Query(() => [Hit]) async search(@t.Ctx() ctx: Context) { return [await ctx.load(Post, 1), new Stats()]; }
        @t.Query(() => Point) mirror(@t.Arg("point", () => Point) point: string[]) { return point.toReversed(); }
        @t.FieldResolver(() => String) kind(@t.Root() post: Post) { return \`\${post.constructor.name} \${post.status}\`; }
        @t.Authorized("admin") @t.FieldResolver(() => String, { nullable: true }) audit() { return "clean"; }
      }

      @t.Resolver(() => Post)
      export class Declared {
        @t.FieldResolver() words(@t.Root() post: Post) { return post.title.length; }
        @t.FieldResolver() title(@t.Root() post: Post) { return \`\${post.title}!\`; }
        @t.Query(() => String) unruled() { return "no"; }
        @t.Directive("@allow(public: true)") @t.Query(() => String) open() { return "yes"; }
        @t.Authorized() @t.Query(() => String) member() { return "yes"; }
      }

      @t.Resolver(() => Named) export class Names { @t.FieldResolver(() => String) initial(@t.Root() { title }: Named) { return title[0]; } }
      @t.Resolver(() => Page) export class Pages { @t.FieldResolver(() => String) type(@t.Root() page: Page) { return page.constructor.name; } }
      @t.Resolver(() => Stats) export class Secrets { @t.FieldResolver() secret() { return "answered"; } }

      @t.Resolver() @t.Authorized("admin")
      abstract class Guarded { @t.Mutation(() => Boolean) purge() { return true; } }
      @t.Resolver() export class Admin extends Guarded {}`,
  },
});

const admin = { viewer: { id: "1", roles: ["admin"] } };
const member = { viewer: { id: "2", roles: [] } };

test("arguments arrive as instances, with Espalier's scalars and codecs", async () => {
  const query =
    '{ stats(range: { from: "2026-01-01T00:00:00+01:00" }, add: 9007199254740993) { until sum word } mirror(point: "1,2") }';
  expect(await p.data(query)).toEqual({
    stats: { until: "2026-01-01T23:00:00.000Z", sum: "9007199254740993.1", word: "cba" },
    mirror: "2;1",
  });
});

test("enums of the model and of a resolver keep their values", async () => {
  expect(await p.data("{ down: sorted(sort: DOWN) { id } live: sorted(status: LIVE) { status } }")).toEqual({
    down: [{ id: 2 }, { id: 1 }],
    live: [{ status: "LIVE" }],
  });
});

test("field resolvers add, resolve and replace fields, and get instances", async () => {
  expect(await p.data("{ post(id: 1) { kind words title } }")).toEqual({
    post: { kind: "Post DRAFT", words: 3, title: "One!" },
  });
});

test("a field resolver may be for an interface, or for the base of variants", async () => {
  expect(await p.data("{ post(id: 2) { ... on Named { initial } } pages { type } }")).toEqual({
    post: { initial: "T" },
    pages: [{ type: "Cover" }],
  });
});

test("a union may hold entities", async () => {
  expect(await p.data("{ search { __typename ... on Post { status } } }")).toEqual({
    search: [{ __typename: "Post", status: "DRAFT" }, { __typename: "Stats" }],
  });
});

test.each([
  ["{ open }", [true, true, true]],
  ["{ member }", [false, true, true]],
  ["mutation { purge }", [false, false, true]],
  ["{ post(id: 1) { audit } }", [false, false, true]],
  ["{ search { ... on Stats { secret } } }", [false, false, true]],
])("%s is allowed as its decorators say", async (query, allowed) => {
  const codes = [];
  for (const who of [{}, member, admin]) codes.push((await p.run(query, {}, who)).errors?.[0].extensions.code);
  expect(codes).toEqual(allowed.map((yes, index) => (yes ? undefined : index === 0 ? "UNAUTHENTICATED" : "FORBIDDEN")));
});

test("a root field without a rule is forbidden", async () => {
  expect((await p.error("{ unruled }", {}, admin)).code).toBe("FORBIDDEN");
});
