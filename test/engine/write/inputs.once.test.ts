import { validateSchema, type GraphQLInputObjectType } from "graphql";
import { buildApiSchema } from "../../../src/core/api/schema";
import { modelFromSdl } from "../../../src/core/sdl/read";
import { createValueForms } from "../../../src/core/values/forms";
import { postgres } from "../../../src/databases/postgres";

const text = /* GraphQL */ `
  type Post @entity @tree(position: "position") {
    id: Int!
    slug: String! @unique @readOnly
    title: String!
    views: Int! @default(value: 0)
    words: [String!]
    position: Int!
    secret: String! @password
    internal: String @hidden
    old: String @retired(reason: "Gone.")
    loud: String @computed(sql: "upper({title})")
    author: Author!
    readers: [Author!]! @relation(through: "Reading")
    version: Int! @version
    createdAt: DateTime! @createdAt
  }

  type Reading @entity(omit: [DELETE]) {
    post: Post! @id
    author: Author! @id
    minutes: Int!
  }

  type Author @entity(omit: [CREATE, UPDATE]) {
    id: UUID!
    name: String!
    readings: [Reading!]!
  }

  type Ticket @entity {
    id: Int!
  }

  type Summary @entity(readOnly: true) {
    total: Int
  }

  interface Pet @entity(discriminator: "kind") {
    id: Int!
    kind: String!
    name: String
  }

  type Dog implements Pet @variant(is: "dog") {
    tricks: Int!
  }
`;
const model = modelFromSdl(postgres.types, [{ file: "model.graphql", text }]);
const schema = buildApiSchema({
  model,
  forms: createValueForms({ types: postgres.types, codecs: new Map() }),
  extensions: [],
});

const mutationsOf = (noun: string) =>
  Object.keys(schema.getMutationType()!.getFields())
    .filter((name) => name.includes(noun))
    .join(" ");
const fieldsOf = (type: string) =>
  Object.values((schema.getType(type) as GraphQLInputObjectType).getFields())
    .map(({ name, type }) => `${name}: ${String(type)}`)
    .join(", ");

it("gives each entity the mutations that it allows", () => {
  expect(validateSchema(schema)).toEqual([]);
  expect(["Post", "Reading", "Author", "Ticket", "Summar", "Pet"].map(mutationsOf)).toEqual([
    "createPost createPosts updatePost updatePosts upsertPost upsertPosts deletePost deletePosts movePost",
    "createReading createReadings updateReading updateReadings upsertReading upsertReadings",
    "deleteAuthor deleteAuthors",
    "createTicket updateTicket updateTickets upsertTicket upsertTickets deleteTicket deleteTickets",
    "",
    "updatePet updatePets deletePet deletePets",
  ]);
});

it.each([
  [
    "PostCreateInput",
    "title: String!, views: Int, words: [String!], position: Int, secret: String!, authorId: UUID, parentId: Int, " +
      "author: AuthorNestedInput, parent: PostNestedInput, children: [PostNestedInput!]",
  ],
  [
    "PostUpdateInput",
    "_match: PostMatchKey, id: Int, slug: String, title: String, views: Int, words: [String!], position: Int, secret: String, " +
      "authorId: UUID, version: Int, parentId: Int, author: AuthorUpdateInput, parent: PostUpdateInput, children: PostCollectionInput, " +
      "_increment: PostIncrementInput, _append: PostItemsInput, _remove: PostItemsInput",
  ],
  ["PostIncrementInput", "views: Int, position: Int"],
  [
    "PostCollectionInput",
    "set: [PostUpdateInput!], add: [PostUpdateInput!], remove: [PostKeyInput!], delete: [PostKeyInput!]",
  ],
  ["PostMoveInput", "before: PostKeyInput, after: PostKeyInput, firstIn: PostKeyInput, lastIn: PostKeyInput"],
  ["AuthorNestedInput", "_match: AuthorMatchKey, id: UUID"],
  ["DogCreateInput", "name: String, tricks: Int!"],
])("makes %s of what clients may write or name a row by", (type, fields) => {
  expect(fieldsOf(type)).toBe(fields);
});

it("leaves out the types that would be empty", () => {
  expect(["TicketCreateInput", "TicketIncrementInput", "PostMergeInput"].map((name) => schema.getType(name))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
