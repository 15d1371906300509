import fc from "fast-check";
import { rank, types, values } from "./library";

// Random filters and orders, and what they mean over the rows in memory.

const one = (key, value) => value.map((given) => ({ [key]: given }));
const anyOf = (entries) => fc.oneof(...entries.map(([key, value]) => one(key, value)));
const merged = (part) => fc.array(part, { minLength: 1, maxLength: 2 }).map((parts) => Object.assign({}, ...parts));
const few = (value) => fc.array(value, { maxLength: 3 });

const ordered = (value) => [
  ...["eq", "ne", "lt", "lte", "gt", "gte"].map((operator) => [operator, value]),
  ["in", few(value)],
  ["notIn", few(value)],
  ["isNull", fc.boolean()],
];
const piece = fc.constantFrom("%", "_", "\\", "5", "0", "it", "It", "'", "");
const pattern = fc.constantFrom("5%", "5_0", "5\\_0", "%\\%", "it%", "a\\\\b", "_%");

const specialFields = {
  note: [
    ...["contains", "icontains", "startsWith", "endsWith"].map((operator) => [operator, piece]),
    ["like", pattern],
    ["ilike", pattern],
    ["eq", values.note],
  ],
  sizes: [
    ["has", values.number],
    ...["hasAll", "hasAny", "eq", "ne"].map((operator) => [operator, few(values.number)]),
    ["isEmpty", fc.boolean()],
    ["isNull", fc.boolean()],
  ],
  facts: [
    ...["contains", "eq", "ne"].map((operator) => [operator, values.facts]),
    ["hasKey", fc.constantFrom("a", "b")],
    ["isNull", fc.boolean()],
  ],
};

export function filterOf(type, depth = 3) {
  const { fields, one: toOne, many } = types[type];
  const leaves = [
    ...Object.entries(fields).map(([name, value]) => [name, merged(anyOf(ordered(value)))]),
    ...(type === "Book" ? Object.entries(specialFields).map(([name, tests]) => [name, anyOf(tests)]) : []),
  ];
  if (depth === 0) return anyOf(leaves);
  const inner = (target) =>
    fc.oneof({ weight: 8, arbitrary: filterOf(target, depth - 1) }, { weight: 1, arbitrary: fc.constant({}) });
  const self = inner(type);
  const branches = [
    ["AND", few(self)],
    ["OR", few(self)],
    ["NOT", self],
    ...Object.entries(toOne).map(([name, [target]]) => [name, inner(target)]),
    ...Object.entries(many).map(([name, [target]]) => {
      const test = inner(target);
      return [name, anyOf(["some", "every", "none"].map((quantifier) => [quantifier, test]))];
    }),
  ];
  return merged(fc.oneof(anyOf(leaves), anyOf(branches)));
}

export function matches(type, row, filter) {
  return Object.entries(filter).every(([key, given]) => {
    if (key === "AND") return given.every((part) => matches(type, row, part));
    if (key === "OR") return given.some((part) => matches(type, row, part));
    if (key === "NOT") return !matches(type, row, given);
    const [target, follow] = types[type].one[key] ?? types[type].many[key] ?? [];
    if (!target) return Object.entries(given).every(([operator, operand]) => passes(key, row[key], operator, operand));
    const related = follow(row);
    if (!Array.isArray(related)) return related !== undefined && matches(target, related, given);
    return Object.entries(given).every(([quantifier, test]) => {
      const count = related.filter((other) => matches(target, other, test)).length;
      return { some: count > 0, none: count === 0, every: count === related.length }[quantifier];
    });
  });
}

function passes(field, value, operator, operand) {
  if (operator === "isNull") return (value === null) === operand;
  if (operator === "ne") return !passes(field, value, "eq", operand);
  if (operator === "notIn") return !passes(field, value, "in", operand);
  if (operator === "isEmpty") return (value?.length === 0) === operand;
  if (value === null) return false;
  const [left, right] = [rank(field, value), rank(field, operand)];
  return {
    eq: () => JSON.stringify(left) === JSON.stringify(right),
    in: () => operand.some((item) => passes(field, value, "eq", item)),
    lt: () => left < right,
    lte: () => left <= right,
    gt: () => left > right,
    gte: () => left >= right,
    contains: () =>
      field === "facts" ? Object.keys(operand).every((key) => value[key] === operand[key]) : value.includes(operand),
    icontains: () => value.toLowerCase().includes(operand.toLowerCase()),
    startsWith: () => value.startsWith(operand),
    endsWith: () => value.endsWith(operand),
    like: () => likeExpression(operand, "s").test(value),
    ilike: () => likeExpression(operand, "si").test(value),
    has: () => value.includes(operand),
    hasAll: () => operand.every((item) => value.includes(item)),
    hasAny: () => operand.some((item) => value.includes(item)),
    hasKey: () => operand in value,
  }[operator]();
}

function likeExpression(like, flags) {
  const parts = like.match(/\\.|./g).map((part) => ({ "%": ".*", _: "." })[part] ?? part.at(-1).replace(/\W/, "\\$&"));
  return new RegExp(`^${parts.join("")}$`, flags);
}

const direction = fc.constantFrom(
  "ASC",
  "DESC",
  "ASC_NULLS_FIRST",
  "ASC_NULLS_LAST",
  "DESC_NULLS_FIRST",
  "DESC_NULLS_LAST",
);

function orderItemOf(type, depth) {
  const { fields, one: toOne, many } = types[type];
  const own = Object.keys(fields).map((name) => [name, direction]);
  if (depth === 0) return anyOf(own);
  const aggregates = anyOf([["count", direction], ...["sum", "max"].map((fn) => [fn, one("id", direction)])]);
  return anyOf([
    ...own,
    ...Object.entries(toOne).map(([name, [target]]) => [name, orderItemOf(target, depth - 1)]),
    ...Object.keys(many).map((name) => [`${name}Aggregate`, aggregates]),
  ]);
}

export const orderOf = (type) => few(orderItemOf(type, 2));

function orderValue(type, row, item) {
  const [[key, inner]] = Object.entries(item);
  if (typeof inner === "string") return [rank(key, row?.[key]), inner];
  const [target, follow] = types[type].one[key] ?? types[type].many[key.replace("Aggregate", "")];
  if (key in types[type].one) return orderValue(target, row && follow(row), inner);
  const related = row ? follow(row).map(({ id }) => id) : [];
  if (inner.count) return [row ? related.length : null, inner.count];
  const value = inner.sum ? related.reduce((sum, id) => sum + id, 0) : Math.max(...related);
  return [related.length > 0 ? value : null, (inner.sum ?? inner.max).id];
}

export function sorted(type, rows, orderBy) {
  return rows.toSorted((a, b) => {
    for (const item of orderBy) {
      const [[left, way], [right]] = [orderValue(type, a, item), orderValue(type, b, item)];
      if (left === right) continue;
      const descending = way.startsWith("DESC");
      const nullsFirst = way.includes("NULLS") ? way.endsWith("FIRST") : descending;
      if (left === null || right === null) return (left === null) === nullsFirst ? -1 : 1;
      return left < right !== descending ? -1 : 1;
    }
    return a.id - b.id;
  });
}
