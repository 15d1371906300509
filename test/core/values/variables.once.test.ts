import fc from "fast-check";
import { buildSchema, getOperationAST, getVariableValues, parse } from "graphql";
import { quickVariables } from "../../../src/core/scalars/quick-variables";
import { propertyOptions } from "../../support/property";

const schema = buildSchema(`
  enum Size { S L }
  input Choice @oneOf { a: Int  b: Size }
  input Row { a: Int!  b: Size = S  rows: [Row!]  choice: Choice }
  type Query { ok: Boolean }`);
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
