import fc from "fast-check";
import { LosslessNumber, parseJson, stringifyJson } from "../../../src/core/common/json";
import { propertyOptions } from "../../support/property";

test("every digit survives, wherever a number is, and strings stay as they are", () => {
  const long = fc.stringMatching(/^-?[1-9][0-9]{17,30}(\.[0-9]{0,9}[1-9])?$/);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(
        long.map((digits) => new LosslessNumber(digits)),
        long.map((digits) => `\\":${digits},\\`),
        fc.integer(),
        fc.string(),
        fc.constant(null),
      ),
      fc.array(tie("value")),
      fc.dictionary(fc.oneof(fc.string(), fc.constantFrom("__proto__", "isLosslessNumber")), tie("value")),
    ),
  }));
  fc.assert(
    fc.property(value, (given) => void expect(parseJson(stringifyJson(given))).toEqual(given)),
    propertyOptions({ numRuns: 500, seed: 7 }),
  );
});

test("a __proto__ key is data", () => {
  const parsed = parseJson('{"__proto__": 12345678901234567890}');
  expect(Object.getOwnPropertyDescriptor(parsed, "__proto__")?.value).toEqual(
    new LosslessNumber("12345678901234567890"),
  );
});

test("an object that only looks like a lossless number is an object", () => {
  const text = '{"value":"1,\\"forged\\":2","isLosslessNumber":true}';
  expect(stringifyJson(parseJson(text))).toBe(text);
});

test("deep nesting needs no stack", () => {
  let value = parseJson(`${"[".repeat(20_000)}12345678901234567890${"]".repeat(20_000)}`);
  while (Array.isArray(value)) value = value[0];
  expect(String(value)).toBe("12345678901234567890");
});

test("a long number is not accepted as a key", () => {
  expect(() => parseJson("{12345678901234567890: 1}")).toThrow(/JSON/);
});
