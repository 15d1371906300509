import { useFolders } from "../../adapters/support";

const { load, problemsOf } = useFolders();
const problems = (schema: string) => problemsOf({ "schema/model.graphql": schema });
const one = (directives: string, fields = "") => `type A @entity ${directives} { id: Int! ${fields} }`;
const rule = (name: string, where = "{ id: { gt: 0 } }") => `@rule(name: "${name}", where: ${where})`;
const uses = (name: string) => `{ _rule: "${name}" }`;

test.each([
  [one(`${rule("member")} @allow(where: ${uses("membre")})`), /no rule named "membre". Did you mean "member"\?/],
  [one(`${rule("member")} @require(where: ${uses("x")})`), /no rule named "x". It has member/],
  [
    one(`@allow(to: [UPDATE], after: ${uses("x")})`),
    /rule's after is not valid for A.*Declare it on A: @rule\(name: "x"/,
  ],
  [one(`${rule("a")} @allow(where: { b: ${uses("a")} })`, "b: B") + " type B @entity { id: Int! }", /B has no rule/],
  [one(`${rule("a")} @allow(where: { _rule: ["a"] })`), /_rule takes the name of one rule/],
  [one(`${rule("a")} @allow(where: { _rules: "a" })`), /Did you mean "_rule"/],
  [one(`${rule("a")} @allow(where: { id: ${uses("a")} })`), /where.id has no "_rule"/],
  [one(rule("unused", "{ di: { eq: 1 } }")), /The rule "unused" is not valid for A. A has no "di"/],
  [one(`${rule("a")} ${rule("a", "{}")}`), /A has two rules named "a"/],
  [`interface I ${rule("a")} { id: Int! } type A implements I @entity ${rule("a", "{}")}`, /two rules named "a"/],
  [one(rule("a", `{ NOT: ${uses("a")} }`)), /It uses itself: A.a → A.a. Break the cycle/],
  [one('@rule(name: "a")'), /@rule needs the argument "where"/],
  [one('@rule(name: "", where: {})'), /@rule\(name:\) must be text/],
  [one("", `n: Int ${rule("a")}`), /@rule cannot be on a field/],
  [one("@allow(to: [READ], after: {})"), /this rule allows none. Add UPDATE/],
  [one("@allow(after: {})"), /would not limit.*Write to: \[UPDATE\]/],
  [one("@allow(to: [UPDATE], after: 1)"), /@allow\(after:\) must be a filter/],
  [one("", "n: Int @allow(to: [UPDATE], after: { m: { eq: 1 } })"), /after is not valid for A. A has no "m"/],
  [one("") + " extend type Mutation { go: Int @allow(after: {}) }", /on "go" has no update to test/],
  [one("@allow(to: [HISTORY])"), /A has a rule for HISTORY, but keeps none. Add @audited/],
  [one("@audited", "n: Int @allow(to: [HISTORY])"), /A field cannot have a rule for HISTORY/],
  [one("@audited", "n(x: Int): Int @resolver @allow(to: [HISTORY])"), /cannot have a rule for HISTORY/],
  [one("@require(where: {}, except: [])"), /An empty except exempts no one/],
  [one("@require(where: {}, except: null)"), /@require\(except:\) must be a list/],
])("%s is refused", (schema, message) => {
  expect(problems(schema)).toEqual([expect.stringMatching(message)]);
});

test("a mistake in a named rule is reported once, at that rule", () => {
  const schema = `
    type A @entity @allow(where: { b: ${uses("bad")} }) @require(where: { b: ${uses("bad")} }) { id: Int! b: B }
    type B @entity ${rule("bad", "{ nope: {} }")} { id: Int! }`;
  expect(problems(schema)).toEqual([
    expect.stringMatching(/^schema\/model.graphql:3: The rule "bad" is not valid for B/),
  ]);
});

test("a cycle through several types names each step", () => {
  const schema = `
    type A @entity ${rule("x", `{ b: ${uses("y")} }`)} { id: Int! b: B }
    type B @entity ${rule("y", `{ all: { some: ${uses("x")} } }`)} { id: Int! all: [A!]! }`;
  expect(problems(schema)).toEqual([
    expect.stringContaining("A.x → B.y → A.x"),
    expect.stringContaining("B.y → A.x → B.y"),
  ]);
});

test("rules that double at every step are refused quickly", () => {
  const doubling = (n: number) => rule(`r${n + 1}`, `{ OR: [${uses(`r${n}`)}, ${uses(`r${n}`)}] }`);
  const rules = Array.from({ length: 30 }, (_, n) => doubling(n)).join(" ");
  expect(problems(one(`${rule("r0")} ${rules}`))[0]).toMatch(/too large/);
});

test("the names that rules use do not clash with a model's", () => {
  const { schema } = load({
    "schema/model.graphql": `
      interface Kept ${rule("a")} @allow(to: [HISTORY]) { id: Int! }
      interface Left implements Kept { id: Int! }
      enum Action { HISTORY }
      type Rule implements Left & Kept @entity @audited @allow(where: { data: { eq: ${uses("plain JSON")} } }) {
        rule: String after: Int except: Action data: JSON
      }
      type NamedRule implements Kept @entity @allow(where: ${uses("a")})`,
  });
  expect(Object.keys(schema.getQueryType().getFields())).toEqual(expect.arrayContaining(["rules", "namedRules"]));
});
