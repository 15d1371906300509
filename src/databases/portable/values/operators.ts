// The SQL for each filter operator, and for the equality of two read values.

import type { StoredSpec } from "../../../core/model/database-types";
import { parseListText } from "../../../core/values/list-text";
import { isInvalidText } from "../../../core/values/unreadable";
import type { PathTest, TestCondition } from "../../../engine/plan/condition";
import type { Operand } from "../../../engine/plan/rows";
import { join, late, param, raw, sql, type Sql } from "../sql";
import { familyOfScalar, storedScalar } from "./column-types";
import type { Storage, ValueSyntax } from "./storage";
import type { Equality } from "./values";

type Operator = TestCondition["operator"];

export interface Tested {
  readonly syntax: ValueSyntax;
  readonly spec: StoredSpec;
  readonly storage: Storage;
}

const NULL = sql`NULL`;
const FALSE = sql`FALSE`;

/** Makes SQL from an operand's text, which in a cached plan is known only with each request. */
export function withOperand(operand: Operand, make: (text: string) => Sql): Sql {
  const orNull = (text: string | null) => (text === null || isInvalidText(text) ? NULL : make(text));
  return typeof operand === "function" ? late((bindings) => orNull(operand(bindings))) : orNull(operand);
}

export function parameterOf({ cell }: Pick<Storage, "cell">, operand: Operand, ifNull?: Storage["nullCell"]): Sql {
  const orNull = (text: string | null) => {
    if (text === null) return ifNull ?? null;
    return isInvalidText(text) ? null : cell(text);
  };
  return param(typeof operand === "function" ? (bindings) => orNull(operand(bindings)) : orNull(operand));
}

export function textParameter(operand: Operand): Sql {
  return parameterOf({ cell: (text) => text }, operand);
}

export function typed(storage: Storage, parameter: Sql): Sql {
  return storage.typed?.(parameter) ?? parameter;
}

export function testSql(tested: Tested, operator: Operator, value: Sql, operand: Operand, equality: Equality): Sql {
  const { syntax, spec, storage } = tested;
  const family = familyOfScalar(storedScalar(spec.type));
  switch (operator) {
    case "isNull":
      return sql`${storage.order?.isIndexed ? storage.order.rank(value) : value} IS NULL`;
    case "isEmpty":
      return sql`${syntax.listLength(value)} = 0`;
    case "contains":
    case "startsWith":
    case "endsWith":
    case "like":
      return syntax.like(value, operand, storage, false);
    case "icontains":
    case "ilike":
      return syntax.like(value, operand, storage, true);
    case "jsonContains":
    case "hasKey":
      return withOperand(operand, (text) => syntax.jsonTest(operator, value, text));
    case "has":
    case "hasAll":
    case "hasAny":
      return listTest(tested, operator === "hasAny" ? operator : "hasAll", value, operand);
    case "eq":
      if (spec.list) return listTest(tested, operator, value, operand);
      if (family === "json") return withOperand(operand, (text) => syntax.jsonTest(operator, value, text));
      return equalsOperand(storage, value, operand, equality);
    case "in":
      return withOperand(operand, (list) => {
        const texts = [...new Set(parseListText(list))].filter((text) => text !== null);
        if (family !== "json") return inListSql(tested, value, texts, equality);
        return sql`(${join([FALSE, ...texts.map((text) => syntax.jsonTest("eq", value, text))], " OR ")})`;
      });
    default:
      return withOperand(operand, (text) => comparisonSql(storage, operator, value, text));
  }
}

export function pathTestSql(syntax: ValueSyntax, { path, operator, operand }: PathTest, json: Sql): Sql {
  return withOperand(path, (steps) =>
    operator === "isNull"
      ? sql`COALESCE(${syntax.jsonPathTest(json, steps, "hasValue", "")}, 0) = 0`
      : withOperand(operand, (text) => syntax.jsonPathTest(json, steps, operator, text)),
  );
}

function listTest({ syntax, spec, storage }: Tested, operator: "eq" | "hasAll" | "hasAny", list: Sql, items: Operand) {
  const family = spec.type.kind === "enum" ? "text" : familyOfScalar(spec.type.base);
  return withOperand(items, (text) => syntax.listTest(operator, family, list, String(storage.cell(text))));
}

function rankOfOperand(storage: Storage, text: string): Sql {
  const value = () => typed(storage, param(storage.cell(text)));
  return storage.order?.operand?.(text) ?? storage.order?.rank(value()) ?? value();
}

export const COMPARISONS = { lt: "<", lte: "<=", gt: ">", gte: ">=" } as const;

function comparisonSql(storage: Storage, operator: keyof typeof COMPARISONS, value: Sql, text: string): Sql {
  const neighbour = storage.neighbour?.(text);
  const isLess = operator === "lt" || operator === "lte";
  const beside = neighbour?.operandIs === "above" ? (isLess ? "<=" : ">") : isLess ? "<" : ">=";
  const sign = raw(neighbour ? beside : COMPARISONS[operator]);
  return sql`${storage.order?.rank(value) ?? value} ${sign} ${rankOfOperand(storage, neighbour?.text ?? text)}`;
}

function equalsOperand(storage: Storage, value: Sql, operand: Operand, equality: Equality): Sql {
  const { order, neighbour } = storage;
  const direct = (given: Operand) => equalSql(storage, value, typed(storage, parameterOf(storage, given)), equality);
  // The usual keys keep the text of their statement constant.
  if (!neighbour && !order?.decidesEquality) return direct(operand);
  return withOperand(operand, (text) => {
    if (neighbour?.(text)) return FALSE;
    return order?.decidesEquality ? sql`${order.rank(value)} = ${rankOfOperand(storage, text)}` : direct(text);
  });
}

/** Tests two read values of one storage. Under a collation, the first test is the one that an index serves. */
export function equalSql({ order, exact }: Storage, value: Sql, other: Sql, equality: Equality): Sql {
  if (order?.decidesEquality) return sql`${order.rank(value)} = ${order.rank(other)}`;
  const test = sql`${value} = ${other}`;
  return exact && equality === "exact" ? sql`(${test} AND ${exact(value)} = ${exact(other)})` : test;
}

/** A longer list is sent as one parameter, since a statement can have only so many. */
const MAX_LISTED = 256;

function inListSql({ syntax, storage }: Tested, value: Sql, given: readonly string[], equality: Equality): Sql {
  const texts = given.filter((text) => !storage.neighbour?.(text));
  const [first] = texts;
  if (first === undefined) return FALSE;
  const among = (key: (value: Sql) => Sql): Sql => {
    if (texts.length > MAX_LISTED) {
      const rows = param(JSON.stringify(texts.map((text) => [keyText(storage, text)])));
      const { from, cells } = syntax.textTable(rows, sql`_listed`, [storage.kind]);
      return sql`${key(value)} IN (SELECT ${key(typed(storage, cells[0] ?? NULL))} FROM ${from})`;
    }
    // Repeats fill the list to a power of two, so that few different statements are prepared.
    const filled = Array.from({ length: 2 ** Math.ceil(Math.log2(texts.length)) }, (_, at) => texts[at] ?? first);
    return sql`${key(value)} IN (${join(filled.map((text) => key(typed(storage, param(storage.cell(text))))))})`;
  };
  if (storage.order?.decidesEquality) return among(storage.order.rank);
  const test = among((each) => each);
  return storage.exact && equality === "exact" ? sql`(${test} AND ${among(storage.exact)})` : test;
}

/** Gives the text for a `textTable`, or null for a value that no row can have. */
export function keyText(storage: Storage, text: string | null): string | null {
  if (text === null || isInvalidText(text) || storage.neighbour?.(text)) return null;
  const cell = storage.cell(text);
  return typeof cell === "object" ? cell.toString("hex") : String(cell);
}
