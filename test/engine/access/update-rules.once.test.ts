import { DEFAULT_LIMITS } from "../../../src/core/common/limits";
import { ALWAYS } from "../../../src/engine/plan/condition";
import { Inputs } from "../../../src/engine/plan/inputs";
import { Rules } from "../../../src/engine/plan/rules";
import { useFolders } from "../../adapters/support";

const { load } = useFolders();
const is = (field: string, value: number) => `{ ${field}: { eq: ${value} } }`;
const step = (field: string, from: number, to: number) =>
  `@allow(to: [UPDATE], where: ${is(field, from)}, after: ${is(field, to)})`;

let project;
beforeAll(() => {
  project = load({
    "schema/model.graphql": `
      extend schema @allow(roles: ["admin"])
      type Plain @entity @allow(where: ${is("s", 1)}) @allow(where: ${is("s", 2)}) { id: Int! s: Int }
      type Doc @entity @require(where: ${is("t", 9)}, except: ["admin"])
        @allow(where: ${is("s", 0)}) @allow(where: ${is("s", 5)}) ${step("s", 1, 2)} ${step("s", 2, 3)}
        @allow(to: [UPDATE], where: { s: { eq: { _claim: "absent" } } }, after: {}) {
        id: Int! s: Int t: Int
        free: Int @allow(to: [UPDATE], where: ${is("s", 1)}, after: {})
        secret: Int @allow(roles: ["hr"])
        plainId: Int ${step("s", 1, 2)} ${step("s", 2, 3)}
        plain: Plain @relation(fields: ["plainId"]) ${step("t", 1, 2)}
        data: JSON ${step("s", 7, 8)}
        key: Int @extra(in: "data")
      }
      interface Pet @entity(discriminator: "kind") { id: Int! kind: String! s: Int }
      type Cat implements Pet @variant(is: "cat") ${step("s", 1, 2)} ${step("s", 2, 3)}
      type Dog implements Pet @variant(is: "dog") @allow
      type Eel implements Pet @variant(is: "eel")`,
  });
});

function text(condition): string {
  if (condition === ALWAYS) return "always";
  if (condition.kind === "test") return `${condition.value.field.name}=${condition.operand}`;
  return `(${condition.parts.map(text).join(` ${condition.kind} `)})`;
}

function rulesOf(subject: string, roles: string[] | null = []) {
  const { model, forms } = project;
  const [type, name] = subject.split(".");
  const entity = model.entities.find((candidate) => candidate.name === type);
  const member = [...entity.fields, ...entity.relations].find((candidate) => candidate.name === name);
  const viewer = roles && { id: "ada", roles, claims: {} };
  const access = new Rules(model, forms, viewer, new Inputs([{}], DEFAULT_LIMITS, false));
  return access.updateRules(member ?? entity).map(({ before, after }) => `${text(before)} → ${text(after)}`);
}

test.each([
  ["Plain", ["(s=1 or s=2) → (s=1 or s=2)"]],
  [
    "Doc",
    [
      "(t=9 and (s=0 or s=5)) → (t=9 and (s=0 or s=5))",
      "(t=9 and s=1) → (t=9 and s=2)",
      "(t=9 and s=2) → (t=9 and s=3)",
    ],
  ],
  ["Doc.s", ["always → always"]],
  ["Doc.free", ["s=1 → always"]],
  ["Doc.key", ["s=7 → s=8"]],
  ["Doc.plain", ["(t=1 and s=1) → (t=2 and s=2)", "(t=1 and s=2) → (t=2 and s=3)"]],
  ["Cat", ["s=1 → s=2", "s=2 → s=3"]],
  [
    "Pet",
    ["((kind=cat and s=1) or kind=dog) → ((kind=cat and s=2) or kind=dog)", "(kind=cat and s=2) → (kind=cat and s=3)"],
  ],
])("the ways to update %s", (subject, ways) => {
  expect(rulesOf(subject)).toEqual(ways);
  expect(rulesOf(subject, ["admin"])).toEqual(["always → always"]);
});

test("without any rule, an update is refused", () => {
  expect(() => rulesOf("Doc.secret")).toThrow("No access rule lets you update Doc.secret");
  expect(() => rulesOf("Eel")).toThrow("No access rule lets you update Eel");
  expect(() => rulesOf("Pet", null)).toThrow("Sign in to update Pet");
});
