// These tests fail when an upgrade of TypeGraphQL or TypeORM changes an internal that Espalier relies on. The code to
// adapt is in src/adapters/type-graphql/type-graphql-metadata.ts and typeorm-metadata.ts.

import "reflect-metadata";
import { graphql } from "graphql";
import { namedClass } from "../../../src/adapters/type-graphql/classes";
import { GraphQLMetadata, withGraphQLMetadata } from "../../../src/adapters/type-graphql/type-graphql-metadata";
import { withOrmMetadata } from "../../../src/adapters/type-graphql/typeorm-metadata";

import * as t from "type-graphql";
import * as orm from "typeorm";

// Jest does not compile legacy decorators, so the tests call them as functions.

describe("TypeGraphQL", () => {
  test("writes to the storage that withGraphQLMetadata installs, and gets the host's back after an error", () => {
    const host = t.getMetadataStorage();
    const work = () => {
      t.ObjectType()(namedClass("Inner"));
      throw new Error(t.getMetadataStorage().objectTypes[0].name);
    };
    expect(() => withGraphQLMetadata(work)).toThrow("Inner");
    expect(t.getMetadataStorage()).toBe(host);
    expect(host.objectTypes).toEqual([]);
  });

  test("stores types, fields, enums, roles, middleware and resolvers as GraphQLMetadata reads them", () => {
    const [Node, Post, Posts, Plain] = ["Node", "Post", "Posts", "Plain"].map(namedClass);
    const Status = { NEW: "new" };
    withGraphQLMetadata(() => {
      t.registerEnumType(Status, { name: "Status", valuesConfig: { NEW: { description: "Fresh." } } });
      t.InterfaceType()(Node);
      t.ObjectType("Article", { implements: Node })(Post);
      t.Field(() => [Status], { name: "states", nullable: "items", deprecationReason: "Old." })(Post.prototype, "all");
      t.Authorized("editor")(Post.prototype, "all");
      t.UseMiddleware((_, next) => next())(Post.prototype, "all");
      t.Resolver(() => Post)(Posts);
      t.Resolver()(Plain);
      t.Authorized("admin")(Posts);
      t.UseMiddleware((_, next) => next())(Plain);
      t.Query(() => String)(Posts.prototype, "find", {});
      t.Mutation(() => String)(Posts.prototype, "save", {});
      t.Subscription(() => String, { topics: "posts" })(Posts.prototype, "watch", {});
      t.FieldResolver(() => String)(Posts.prototype, "title", {});

      const metadata = new GraphQLMetadata();
      expect(metadata.typeOf(Post)).toMatchObject({ name: "Article", interfaceClasses: [Node] });
      expect([Node, Post].map((target) => metadata.isInterface(target))).toEqual([true, false]);
      expect(metadata.enums).toMatchObject([{ enumObj: Status, valuesConfig: { NEW: { description: "Fresh." } } }]);
      const field = metadata.fieldsOf(Post).get("all");
      expect(field).toMatchObject({ schemaName: "states", deprecationReason: "Old." });
      expect(metadata.referenceOf(field)).toEqual({ name: "Status", list: true, required: true, nullableItems: true });
      expect(metadata.allFields()).toEqual([{ target: Post, property: "all" }]);
      expect([metadata.rolesOf(Post, "all"), metadata.rolesOf(Posts), metadata.rolesOf(Post)]).toEqual([
        ["editor"],
        ["admin"],
        undefined,
      ]);
      expect([Post, Plain, Posts].map((target) => metadata.hasMiddleware({ target, property: "all" }))).toEqual([
        true,
        true,
        false,
      ]);
      expect(metadata.resolverClasses().map((target) => metadata.objectTypeOf(target))).toEqual([Post, undefined]);
      expect(metadata.resolverMethods("queries", "mutations", "subscriptions", "fieldResolvers")).toEqual(
        ["find", "save", "watch", "title"].map((property) => ({ target: Posts, property })),
      );
    });
  });

  test("still makes instances of input and argument classes after their storage is gone", async () => {
    const [Range, Paging, Lists] = ["Range", "Paging", "Lists"].map(namedClass);
    Lists.prototype.list = (paging) => `${paging.constructor.name} ${paging.range.constructor.name}`;
    const schema = withGraphQLMetadata(() => {
      t.InputType()(Range);
      t.Field(() => t.Int)(Range.prototype, "from");
      t.ArgsType()(Paging);
      t.Field(() => Range)(Paging.prototype, "range");
      Reflect.defineMetadata("design:paramtypes", [Paging], Lists.prototype, "list");
      t.Args()(Lists.prototype, "list", 0);
      t.Query(() => String)(Lists.prototype, "list", {});
      t.Resolver()(Lists);
      return t.buildSchemaSync({ resolvers: [Lists] });
    });
    expect(await graphql({ schema, source: "{ list(range: { from: 1 }) }" })).toEqual({
      data: { list: "Paging Range" },
    });
  });
});

describe("TypeORM", () => {
  test("writes to the storage that withOrmMetadata installs, and gets the host's back after an error", () => {
    const host = orm.getMetadataArgsStorage();
    const work = ({ tables }) => {
      orm.Entity("inner")(namedClass("Inner"));
      throw new Error(tables[0].name);
    };
    expect(() => withOrmMetadata(work)).toThrow("inner");
    expect(orm.getMetadataArgsStorage()).toBe(host);
    expect(host.tables).toEqual([]);
  });

  test("stores the arguments of decorators as read/ expects them", () => {
    const target = namedClass("Post");
    const metadata = withOrmMetadata((storage) => {
      orm.ChildEntity("post")(target);
      orm.PrimaryGeneratedColumn("uuid")(target.prototype, "id");
      orm.VersionColumn()(target.prototype, "version");
      orm.Column("text", { unique: true })(target.prototype, "slug");
      orm.ManyToOne("Post", "replies")(target.prototype, "parent");
      orm.JoinColumn({ name: "parent_id" })(target.prototype, "parent");
      return storage;
    });
    expect(metadata).toMatchObject({
      tables: [{ target, type: "entity-child" }],
      discriminatorValues: [{ target, value: "post" }],
      generations: [{ target, propertyName: "id", strategy: "uuid" }],
      columns: [
        { options: { primary: true } },
        { mode: "version" },
        { propertyName: "slug", options: { type: "text" } },
      ],
      uniques: [{ target, columns: ["slug"] }],
      relations: [{ relationType: "many-to-one", type: "Post", inverseSideProperty: "replies", isLazy: false }],
      joinColumns: [{ propertyName: "parent", name: "parent_id" }],
    });
  });
});
