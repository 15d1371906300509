import fc from "fast-check";
import { SCALARS } from "../../../src/core/scalars";
import { listText, parseListText } from "../../../src/core/values/list-text";
import { postgres } from "../../../src/databases/postgres";
import { propertyOptions } from "../../support/property";

// Cursors, encrypted values and audit records hold these texts, so none of them may change.
test.each([
  ["String", " a\n", " a\n"],
  ["Int", -5, "-5"],
  ["Float", 1e21, "1e+21"],
  ["Boolean", true, "true"],
  ["UUID", "0198C0DE00007000800000000000000A", "0198c0de-0000-7000-8000-00000000000a"],
  ["Decimal", "2.50", "2.50"],
  ["BigInt", "9007199254740993", "9007199254740993"],
  ["DateTime", "2026-01-02T03:04:05.000001+01:00", "2026-01-02T02:04:05.000001Z"],
  ["LocalDateTime", "Infinity", "infinity"],
  ["Date", "-000043-03-15", "0044-03-15 BC"],
  ["LocalTime", "03:04", "03:04:00.000"],
  ["Duration", "-P14MT90M", "P-1Y-2MT-1H-30M"],
  ["JSON", { b: 1, a: [null] }, '{"a":[null],"b":1}'],
  ["Bytes", "aGk=", "\\x6869"],
] as const)("the canonical text of the %s %j is %j", (name, wire, text) => {
  const form = SCALARS[name].textForm({});
  expect(form.toText(SCALARS[name].parse(wire))).toBe(text);
  expect(form.toText(form.fromText(text))).toBe(text);
});

test.each([
  ["Boolean", "boolean", "f", false],
  ["Bytes", "bytea", "h\\000\\\\", "aABc"],
  ["Decimal", "money", "(1.234,50 €)", "-1234.50"],
  ["Duration", "interval", "-1 years -2 mons +3 days -04:05:06.7", "P-1Y-2M3DT-4H-5M-6.7S"],
  ["Duration", "interval", "-1 days +00:00:00.000001", "P-1DT0.000001S"],
  ["Duration", "interval", "-infinity", "-Infinity"],
] as const)("PostgreSQL's output for a %s in a column of type %s is read: %s", (base, type, text, wire) => {
  const form = postgres.types.textForm({ type: { kind: "scalar", base }, format: { type }, list: false });
  expect(form.toWire(form.fromText(text))).toBe(wire);
});

describe("the text of a list", () => {
  test("gives back its items", () => {
    const item = fc.string({ unit: fc.constantFrom("a", "NULL", '"', "\\", ",", "{", "}", " ", "\n") });
    fc.assert(
      fc.property(fc.array(fc.option(item)), (items) => {
        expect(parseListText(listText(items))).toEqual(items);
      }),
      propertyOptions({ numRuns: 500, seed: 1 }),
    );
  });

  test("may have bounds and unquoted items", () => {
    expect(parseListText('[0:2]={a=b,NULL,"NULL"}')).toEqual(["a=b", null, "NULL"]);
  });

  test.each(["", "a", "{", "[1,2]", '{"a}', '{"a\\"}', '{"a":1}', "{{a},{b}}"])("is not %j", (text) => {
    expect(() => parseListText(text)).toThrow(/Expected a list|only one dimension/);
  });
});
