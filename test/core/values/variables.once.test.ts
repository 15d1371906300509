import fc from "fast-check";
import { buildSchema, getOperationAST, getVariableValues, parse, validate } from "graphql";
import { parseJson } from "../../../src/core/common/json";
import { withoutValue } from "../../../src/core/scalars/graphql-messages";
import { coerceVariables, quickVariables } from "../../../src/core/scalars/variables";
import { propertyOptions } from "../../support/property";

const schema = buildSchema(`
  enum Size { S L }
  input Choice @oneOf { a: Int  b: Size }
  input Row { a: Int!  b: Size = S  rows: [Row!]  choice: Choice }
  input Leaves { int: Int  float: Float  string: String  boolean: Boolean  id: ID  size: Size  more: [Leaves!] }
  type Query { ok(leaves: Leaves): Boolean }`);
const definitions = getOperationAST(
  parse("query ($rows: [Row], $a: Int! = 1, $choice: Choice) { ok }"),
)!.variableDefinitions!;

test("the quick coercion of variables gives what graphql-js gives, or declines", () => {
  const odd = fc.constantFrom(null, undefined, "X", 1.5, [], { other: 1 });
  const mostly = (values) => fc.oneof({ weight: 15, arbitrary: values }, odd);
  const [a, b] = [mostly(fc.nat(3)), mostly(fc.constantFrom("S", "L"))];
  const choice = mostly(fc.record({ a, b }, { requiredKeys: [] }));
  const rowsOf = (fields) => mostly(fc.array(mostly(fc.record(fields, { requiredKeys: ["a"] })), { maxLength: 2 }));
  const rows = rowsOf({ a, b, choice, rows: rowsOf({ a, b }) });

  let taken = 0;
  fc.assert(
    fc.property(fc.record({ rows, a, choice }, { requiredKeys: [] }), (variables) => {
      const coerced = quickVariables(schema, definitions, variables);
      if (!coerced) return;
      taken++;
      expect({ coerced }).toEqual(getVariableValues(schema, definitions, variables));
    }),
    propertyOptions({ numRuns: 2000, seed: 5 }),
  );
  expect(taken).toBeGreaterThan(200);
});

test.each([
  ["int", '"secret"', "Int cannot represent non-integer value."],
  ["int", "3000000000", "Int cannot represent non 32-bit signed integer value."],
  ["int", "12345678901234567890", "Int cannot represent non 32-bit signed integer value."],
  ["int", "1.00000000000000000001", "Int cannot represent non-integer value."],
  ["float", '"secret"', "Float cannot represent non numeric value."],
  ["float", "1.00000000000000000001", "Float cannot represent this number exactly. Round it, or use a Decimal."],
  ["string", '["secret"]', "String cannot represent a non string value."],
  ["boolean", '"secret"', "Boolean cannot represent a non boolean value."],
  ["id", '{ "a": "secret" }', "ID cannot represent value."],
  ["size", '{ "a": "secret" }', 'Enum "Size" cannot represent non-string value.'],
])("the error of a variable's %s does not quote %s", (field, json, reason) => {
  const { variableDefinitions } = getOperationAST(parse("query ($in: Leaves!) { ok(leaves: $in) }"))!;
  const variables = { in: { more: [{ [field]: parseJson(json) }] } };
  expect(coerceVariables(schema, variableDefinitions!, variables).errors?.map(({ message }) => message)).toEqual([
    `Variable "$in" got an invalid value at "in.more[0].${field}"; ${reason}`,
  ]);
});

// These fail when an upgrade of graphql-js changes the messages that `withoutValue` edits.
test.each([
  ['int: "secret"', "Int cannot represent non-integer value."],
  ["int: 3000000000", "Int cannot represent non 32-bit signed integer value."],
  ['float: "secret"', "Float cannot represent non numeric value."],
  ['string: ["secret"]', "String cannot represent a non string value."],
  ['boolean: "secret"', "Boolean cannot represent a non boolean value."],
  ['id: { a: "secret" }', "ID cannot represent a non-string and non-integer value."],
  ['size: { a: "secret" }', 'Enum "Size" cannot represent non-enum value.'],
])("the literal is removed from graphql-js's message about { %s }", (field, expected) => {
  const errors = validate(schema, parse(`{ ok(leaves: { ${field} }) }`));
  expect(errors.map(({ message }) => withoutValue(message))).toEqual([expected]);
});
