import fc from "fast-check";
import { getIntrospectionQuery } from "graphql";
import { DEFAULT_LIMITS } from "../../../src/core/common/limits";
import { checkDocument } from "../../../src/adapters/apollo/limits";
import { measure } from "../../../src/adapters/apollo/measure";
import { propertyOptions } from "../../support/property";

const trickyText = fc.string({ unit: fc.constantFrom('"', "\\", "{", "[", "(", ")", "]", "}", "#", "\n", "a", '"""') });
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 5 },
    trickyText,
    fc.double(),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(trickyText, tie("value"), { maxKeys: 3 }),
  ),
}));
const children = (json) => (typeof json === "object" && json ? Object.values(json) : undefined);
const depthOf = (json) => (children(json) ? 1 + Math.max(0, ...children(json).map(depthOf)) : 0);
const countOf = (json) => children(json)?.reduce((sum, child) => sum + countOf(child), 1) ?? 0;
const directItems = (json) => (children(json)?.length === 0 ? 1 : Array.isArray(json) ? json.length : 0);
const itemsOf = (json) => children(json)?.reduce((sum, child) => sum + itemsOf(child), directItems(json)) ?? 0;

const check = (source, limits) => () => checkDocument(source, { ...DEFAULT_LIMITS, ...limits });

test("measuring JSON agrees with parsing it, whatever its strings contain", () => {
  fc.assert(
    fc.property(value, (json) => {
      expect(measure(JSON.stringify(json))).toMatchObject({
        nesting: depthOf(json),
        containers: countOf(json),
        items: itemsOf(json),
      });
    }),
    propertyOptions({ numRuns: 100, seed: 7 }),
  );
});

test("strings, block strings and comments neither add nesting nor hide it", () => {
  fc.assert(
    fc.property(trickyText, (text) => {
      const block = `"""${text.replaceAll('"""', '\\"""')} """`;
      const source = `{ a(s: ${JSON.stringify(text)}, b: ${block}) #${text.replaceAll("\n", "")}\n { b(x: [{y: [1]}]) } }`;
      expect(measure(source)).toMatchObject({ nesting: 2, argumentNesting: 3 });
    }),
    propertyOptions({ numRuns: 100, seed: 7 }),
  );
});

test.each([
  ["depth", 3, "{ a { b { c } } }"],
  ["depth", 3, "{ a { ... { ...F } } } fragment F on T { b { ... on T { c } } }"],
  ["fields", 4, "{ a x: a b { c } }"],
  ["fields", 6, "{ a { ...F } b { ...F } } fragment F on T { c d }"],
  ["fields", 2, "query A { a b } query B { c d }"],
  ["fields", 3, "{ a } fragment Unused on T { a b c }"],
  ["inputDepth", 3, "{ a(x: {b: [{c: 1}]}) }"],
  ["inputDepth", 2, "query ($x: [[Int]]) { a }"],
])("limits.%s of %i is exactly enough for %s", (setting, size, source) => {
  expect(check(source, { [setting]: size })).not.toThrow();
  expect(check(source, { [setting]: size - 1 })).toThrow(`limits.${setting} is ${size - 1}`);
});

test("standard introspection fits the smallest limits", () => {
  expect(
    check(getIntrospectionQuery({ inputValueDeprecation: true, oneOf: true }), { depth: 1, fields: 1, inputDepth: 1 }),
  ).not.toThrow();
});

test("syntax errors and fragment cycles are left to the parser and to validation", () => {
  expect(check('{ ...F "', {})).not.toThrow();
  expect(check("{ ...F } fragment F on T { a { ...F } ...Unknown }", {})).not.toThrow();
});
