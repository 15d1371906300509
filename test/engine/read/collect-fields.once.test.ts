import fc from "fast-check";
import { buildSchema, executeSync, type FieldNode, type GraphQLObjectType, Kind, parse, validate } from "graphql";
import { collectFields } from "../../../src/engine/plan/collect-fields";
import { propertyOptions } from "../../support/property";

const schema = buildSchema(`
  interface Named { a: Int  b: Int }
  interface Wild { a: Int  b: Int }
  type Cat implements Named { a: Int  b: Int }
  type Fox implements Named & Wild { a: Int  b: Int }
  union Pet = Cat
  type Query { named: Named }`);

const directives = fc.constantFrom(
  "",
  "",
  "@skip(if: $yes)",
  "@include(if: $yes)",
  "@skip(if: false) @include(if: $yes)",
  "@skip(if: true) @include(if: true)",
);
const typeCondition = fc.constantFrom("on Named", "on Wild", "on Cat", "on Fox", "on Pet");

/** Each fragment's body is wrapped in `... on Named`, so that it is valid under any type condition. */
function selections(depth: number, fragments: string[]): fc.Arbitrary<string> {
  const leaf = fc.constantFrom("a", "b", "x: a", "y: b", ...fragments.map((name) => `...${name}`));
  const choices = [fc.tuple(leaf, directives).map((parts) => parts.join(" "))];
  if (depth > 0) {
    const inline = fc.tuple(fc.oneof(typeCondition, fc.constant("")), directives, selections(depth - 1, fragments));
    choices.push(inline.map(([on, when, body]) => `... ${on} ${when} ${body}`));
  }
  return fc
    .array(fc.oneof(...choices), { minLength: 1, maxLength: 4 })
    .map((parts) => `{ ... on Named { ${parts.join(" ")} } }`);
}

const documents = fc
  .tuple(
    selections(2, ["F", "G"]),
    selections(2, ["F", "G"]),
    typeCondition,
    selections(1, ["G"]),
    typeCondition,
    selections(1, []),
  )
  .map(([first, second, onF, f, onG, g]) =>
    parse(`query ($yes: Boolean!) { named ${first} named ${second} named { ...F ...G @skip(if: $yes) } }
      fragment F ${onF} ${f} fragment G ${onG} ${g}`),
  );

test("collectFields gives the keys and nodes that graphql-js executes, in the same order", () => {
  const property = fc.property(documents, fc.constantFrom("Cat", "Fox"), fc.boolean(), (document, __typename, yes) => {
    expect(validate(schema, document)).toEqual([]);
    const starts = (nodes: readonly FieldNode[]) => nodes.map(({ loc }) => loc!.start);
    const executed: unknown[] = [];
    const { errors } = executeSync({
      schema,
      document,
      variableValues: { yes },
      fieldResolver(_source, _args, _context, { path, fieldNodes }) {
        executed.push([path.key, starts(fieldNodes)]);
        return path.prev ? 1 : { __typename };
      },
    });
    expect(errors).toBeUndefined();

    const fragments = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
    const operations = document.definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
    const byName = Object.fromEntries(fragments.map((fragment) => [fragment.name.value, fragment]));
    const context = { schema, fragments: byName, variables: { yes } };
    const root = collectFields(context, schema.getQueryType()!, operations);
    const inner = collectFields(context, schema.getType(__typename) as GraphQLObjectType, root.get("named")!);
    expect([...root, ...inner].map(([key, nodes]) => [key, starts(nodes)])).toEqual(executed);
  });
  fc.assert(property, propertyOptions({ numRuns: 200, seed: 1 }));
});
