// Each test pins one undocumented behaviour of graphql-js that the engine relies on.

import {
  buildSchema,
  getOperationAST,
  graphql,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLError,
  parse,
} from "graphql";
import { validateSDL } from "graphql/validation/validate";
import { didYouMean } from "../../../src/core/common/words";
import {
  beforeEachObject,
  executeCoerced,
  executionOf,
  isArgumentError,
  SILENT_ERROR,
} from "../../../src/engine/request/execution";

const makeSchema = () =>
  buildSchema(`
    input Box { size: Int }
    type Item { id: Int }
    type Query { take(box: Box): Int  need(id: Int!, ids: [Int!]): Int  items: [Item]  count: Int! }`);

function run(source: string, variables: Record<string, unknown>, root?: object) {
  const document = parse(source);
  return executeCoerced({ schema: makeSchema(), document, node: getOperationAST(document)!, variables }, {}, root);
}

test("a coerced variable reaches its resolver as the same object, without being coerced again", async () => {
  const box = { size: "not an Int" };
  const root = { take: (args) => Number(args.box === box) };
  expect(await run("query ($box: Box) { take(box: $box) }", { box }, root)).toEqual({ data: { take: 1 } });
});

test("introspection does not list the scalar that stands in for the variables' types", async () => {
  const source = "{ __schema { types { name } } }";
  expect(await run(source, {})).toEqual(await graphql({ schema: makeSchema(), source }));
});

test("the check runs once before each object, and an object that fails it has no field resolved", async () => {
  const schema = makeSchema();
  const events: string[] = [];
  beforeEachObject(schema.getType("Item") as GraphQLObjectType, (context) => {
    if (events.push(`check ${context}`) > 1) throw new Error("Enough.");
  });
  const item = { id: () => events.push("resolve") };
  const rootValue = { items: [item, item] };
  const { data } = await graphql({ schema, source: "{ items { a: id b: id } }", rootValue, contextValue: "ctx" });
  expect(events).toEqual(["check ctx", "resolve", "resolve", "check ctx"]);
  expect(data).toEqual({ items: [{ a: 2, b: 3 }, null] });
});

test("the silent error is reported as the same object, whether it is returned or thrown", async () => {
  const fail = () => {
    throw SILENT_ERROR;
  };
  for (const take of [() => SILENT_ERROR, fail]) {
    expect((await run("{ take }", {}, { take })).errors![0]).toBe(SILENT_ERROR);
  }
});

test("the resolvers of one execution share an object that no other execution has", async () => {
  const executions: object[] = [];
  const take = (_args, _context, info: GraphQLResolveInfo) => executions.push(executionOf(info));
  const request = { schema: makeSchema(), source: "{ a: take b: take }", rootValue: { take }, variableValues: {} };
  await graphql(request);
  await graphql(request);
  expect(executions.map((execution) => executions.indexOf(execution))).toEqual([0, 0, 2, 2]);
});

test.each([
  ["query ($id: Int = 1) { need(id: $id) }", true],
  ["query ($id: Int = 1) { need(id: 1, ids: [$id]) }", true],
  ["{ count }", false],
  ["{ items { id } }", false],
  ["{ take }", false],
])("the error of %s is about an argument: %s", async (source, expected) => {
  const root = { items: () => [{ id: "text" }], take: () => new GraphQLError('Argument "box" is wrong.') };
  const { errors } = await run(source, { id: null }, root);
  expect(errors!.map(({ originalError }) => isArgumentError(originalError))).toEqual([expected]);
});

test("graphql-js still has the two internal functions that core/ imports", () => {
  expect(didYouMean("nmae", ["name", "price"])).toBe('Did you mean "name"?');
  const errors = validateSDL(parse("extend type Missing { id: Int }"), makeSchema());
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('"Missing"')]);
});
