import fc from "fast-check";
import { ProblemsError } from "../../../src/core/common/problems";
import { DIRECTIVES } from "../../../src/core/model/directives/table";
import { readSdl } from "../../../src/core/sdl/read";
import { propertyOptions } from "../../support/property";
import { build, entitiesOf, EVERYTHING, names, problemsOf } from "./support";

// Edits keep to the grammar, so that most of them get past the parser and reach the builder.
const KINDS = [
  /@\w+(?:\((?:"[^"]*"|[^()"])*\))?/g, // a directive
  /(?<=: \[?)[A-Z][a-z]\w*/g, // a type's name
  /(?<=: )\[?[A-Z][a-z]\w*!?\]?!?/g, // a whole type
  /"\w+"/g, // a name in an argument
  /\b[a-z]\w*(?=: \[?[A-Z][a-z])/g, // a field's name
  /(?<=^ {2})\w+: .*$/gm, // a field
  /(?<=^(?:type|interface) |implements )\w+/gm, // a declared or an implemented name
  /^(?:type|interface)\b/gm,
];

const edit = fc.record({ kind: fc.nat(KINDS.length - 1), at: fc.nat(999), from: fc.nat(999), how: fc.nat(2) });

function apply(text, { kind, at, from, how }) {
  const found = [...text.matchAll(KINDS[kind])];
  const { 0: old, index } = found[at % found.length];
  const other = found[from % found.length][0];
  const isOptional = kind === 0 || kind === 5;
  return (
    text.slice(0, index) + (isOptional ? [other, "", `${old} ${other}`][how] : other) + text.slice(index + old.length)
  );
}

test("the sample uses every directive", () => {
  expect(Object.keys(DIRECTIVES).filter((name) => !new RegExp(`@${name}\\b`).test(EVERYTHING))).toEqual([]);
});

test("a mutated model gives a complete Model or located problems, never another exception", () => {
  const outcomes = { built: 0, refused: 0 };
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
    const text = edits.reduce(apply, EVERYTHING);
    let model;
    try {
      model = build(text);
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
      outcomes.refused++;
      expect(error.problems.filter(({ location, hint }) => !location?.line || !hint)).toEqual([]);
      return;
    }
    outcomes.built++;
    const { types } = readSdl([{ file: "", text }]).declarations;
    for (const { name, primaryKey, readOnly, relations, fields } of model.entities) {
      const declared = types.find((type) => type.name === name)?.fields ?? [];
      expect(names([...fields, ...relations])).toEqual(expect.arrayContaining(names(declared)));
      const owners = relations.filter(({ kind }) => kind === "owner");
      expect({
        name,
        keyed: readOnly || primaryKey?.fields.every((field) => fields.includes(field)),
        linked: owners.every((owner) =>
          owner.references.every((key, i) => owner.target.fields.includes(key) && fields.includes(owner.fields[i])),
        ),
        resolved: fields.every(({ source }) => source.kind !== "computed" || source.function || source.sql.length > 0),
      }).toEqual({ name, keyed: true, linked: true, resolved: true });
    }
  });
  fc.assert(property, propertyOptions({ numRuns: 400, seed: 20_26 }));
  expect(Math.min(outcomes.built, outcomes.refused)).toBeGreaterThan(20);
});

// Relations have the most ways to combine, so they get a generator of their own.
const relation = fc.tuple(
  fc.constantFrom("A", "A!", "[A!]!", "B", "[B!]!", "V", "[V!]!"),
  fc.constantFrom(
    "",
    "",
    "",
    "@unique",
    '@relation(inverse: "r0")',
    '@relation(inverse: "r1")',
    '@relation(through: "B")',
  ),
);

test("any combination of relations is either refused or built completely", () => {
  let built = 0;
  const members = fc.array(relation, { maxLength: 2 });
  const property = fc.property(members, members, fc.array(relation, { maxLength: 1 }), (a, b, v) => {
    const body = (list, prefix) => list.map(([type, directive], i) => `${prefix}${i}: ${type} ${directive}`).join(" ");
    const text = `
      interface A @entity(discriminator: "kind") { id: Int! kind: String! ${body(a, "r")} }
      type B @entity { id: Int! ${body(b, "r")} }
      type V implements A @variant(is: "v") { own: Int ${body(v, "v")} }`;
    if (problemsOf(text).length > 0) return;
    built++;
    const { A, B, V } = entitiesOf(text);
    expect([A, B, V].map(({ relations }) => relations.length)).toEqual([a.length, b.length, a.length + v.length]);
  });
  fc.assert(property, propertyOptions({ numRuns: 1500, seed: 3 }));
  expect(built).toBeGreaterThan(100);
});
