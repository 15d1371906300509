import fc from "fast-check";
import { parse, print } from "graphql";
import { validateSDL } from "graphql/validation/validate";
import { stringifyJson } from "../../../src/core/common/json";
import { directivesSdl, printDeclarations } from "../../../src/core/sdl/print";
import { readSdl } from "../../../src/core/sdl/read";
import { propertyOptions } from "../../support/property";
import { EVERYTHING, names } from "./support";

const read = (text) => readSdl([{ file: "model.graphql", text }]);
const withoutPlaces = (declarations) => stringifyJson(declarations).replace(/,"location":\{[^}]*\}/g, "");

test("what is not stored goes to the extension", () => {
  const { declarations, extension, problems } = read(`
    scalar UUID
    interface Named { name: String! @trim }
    type Product implements Named @entity { id: UUID! slug: String @resolver similar(limit: Int): [Product!]! @resolver }
    extend type Product { sku: String }
    type Hit implements Named { score: Float }
    type Query { search: [Hit!]! @allow(public: true) }`);
  expect(problems).toEqual([]);
  expect(declarations.types.map(({ name, fields }) => [name, names(fields)])).toEqual([
    ["Named", ["name"]],
    ["Product", ["id", "slug", "sku"]],
  ]);
  expect(print(extension)).toBe(
    print(
      parse(`
        extend type Product { similar(limit: Int): [Product!]! @resolver }
        type Hit implements Named { name: String! score: Float }
        extend type Query { search: [Hit!]! @allow(public: true) }`),
    ),
  );
});

test("with directives.graphql, an editor finds nothing wrong in a model", () => {
  expect(validateSDL(parse(directivesSdl() + EVERYTHING))).toEqual([]);
  expect(validateSDL(parse(`${directivesSdl()} type A @trim { id: Int }`))).toHaveLength(1);
});

test("printed declarations read back the same", () => {
  const { declarations } = read(EVERYTHING);
  expect(withoutPlaces(read(printDeclarations(declarations)).declarations)).toBe(withoutPlaces(declarations));
});

test("any text survives printing, as a description and as an argument", () => {
  const awkward = fc.string({
    unit: fc.constantFrom("a", " ", "\n", "\r", "\t", '"', '"""', "\\", "\u2028", "é", "😀", "\u0001"),
  });
  const property = fc.property(awkward, (text) => {
    const type = { name: "String", required: false, list: false, nullableItems: false };
    const field = { name: "x", description: text, type, directives: [{ name: "label", args: { text } }] };
    const types = [{ kind: "interface" as const, name: "A", implements: [], directives: [], fields: [field] }];
    const printed = printDeclarations({ types, enums: [], scalars: [], schemaDirectives: [] });
    expect(read(printed).declarations.types[0].fields[0]).toMatchObject(field);
  });
  fc.assert(property, propertyOptions({ numRuns: 1000, seed: 7 }));
});
