// Filters on JSON and on lists. JSON_CONTAINS takes 1 as contained in [1] at any depth, and MySQL rounds each number to
// a double as it parses. So every scalar is first turned into a string, and an operand becomes a test of each of its paths.

import { isJsonObject, parseJson } from "../../../core/common/json";
import type { Product } from "../../portable/database";
import { join, param, raw, sql, type Sql } from "../../portable/sql";
import type { TypeFamily } from "../../portable/values/column-types";
import { isJsonNumber, isJsonScalar, numberDigits } from "../../portable/values/json";
import { arrayIndex, pathQuery, type PathQuery } from "../../portable/values/json-paths";
import { COMPARISONS } from "../../portable/values/operators";
import type { JsonOperator, ListOperator, ValueSyntax } from "../../portable/values/storage";
import { literal } from "../sql";
import { amongScalarsSql, compareScalarSql } from "./json-scalars";
import { exactText } from "./text";

const STRING = String.raw`((?:[^"\\]++|\\.)*+)`;
const AS_WRITTEN = String.raw`"${STRING}"|(-?\d[\d.eE+-]*|true|false|null)()()()`;
/** Leaves out the zeros at the end of a fraction, and the plus of an exponent. */
const TRIMMED = String.raw`"${STRING}"|(-?\d++|true|false|null)(?:(\.\d*[1-9])0*|\.0+)?(?:([eE])\+?(-?\d+))?`;
/** Matches a number that MySQL may round. */
const RISKY_NUMBER = "[0-9.]{16}|[0-9][eE]";

type JsonSyntax = Pick<
  ValueSyntax,
  "jsonKey" | "withoutKeys" | "jsonTest" | "jsonPathTest" | "listTest" | "listLength"
>;

export function jsonSyntax(product: Product): JsonSyntax {
  const text = (value: Sql) => exactText(product, value);
  const replace = (value: Sql, pattern: string, replacement: string) => {
    const groups = product === "mariadb" ? replacement.replaceAll("$", "\\") : replacement;
    return sql`REGEXP_REPLACE(${text(value)}, ${literal(pattern)}, ${literal(groups)})`;
  };
  /** The string or key "a" becomes ":a", and the number 1 becomes "1:". */
  const quoteScalars = (json: Sql, pattern: string) => replace(json, pattern, '"$2$3$4$5:$1"');
  const unquoteScalars = (json: Sql) =>
    replace(replace(json, String.raw`(?<!\\)"([-\dtfn][^":]*):"`, "$1"), `":${STRING}"`, '"$1"');

  /** Runs a JSON function so that the numbers in its result keep their digits, as they do anyway on MariaDB. */
  const keepingNumbers = (json: Sql, apply: (json: Sql, path: (key: string) => Sql) => Sql, isNeeded = true): Sql => {
    const direct = text(apply(json, (key) => literal(`$."${key}"`)));
    if (product === "mariadb" || !isNeeded) return direct;
    const quoted = apply(quoteScalars(json, AS_WRITTEN), (key) => literal(`$.":${key}"`));
    return sql`IF(${text(json)} REGEXP ${literal(RISKY_NUMBER)}, ${unquoteScalars(quoted)}, ${direct})`;
  };

  /** A table with a row for each item that `path` finds. */
  const items = (json: Sql, path: string, alias: Sql, type: string) =>
    sql`JSON_TABLE(${json}, '${raw(path)}' COLUMNS (n FOR ORDINALITY, v ${raw(type)} PATH '$')) ${alias}`;
  /**
   * MySQL does not count the argument of a JSON_TABLE as a reference to the outer row, and may run the subquery before
   * it has read that row. So the subquery's condition names the value too.
   */
  const about = (json: Sql, where: Sql) => (product === "mysql" ? sql`LENGTH(${json}) >= 0 AND ${where}` : where);
  /** EXISTS would become a semijoin, which loses that reference too. */
  const some = (json: Sql, from: Sql, where: Sql) =>
    sql`(SELECT count(*) FROM ${from} WHERE ${about(json, where)}) > 0`;
  const all = (tests: readonly Sql[]) => sql`(${join(tests, " AND ")})`;
  const hasType = (json: Sql, type: string) => sql`JSON_TYPE(${json}) <=> '${raw(type)}'`;

  /** MariaDB compares keys as they are written, and PHP escapes slashes and all that is not ASCII. */
  const member = (json: Sql, key: string): Sql => {
    const plain = JSON.stringify(`:${key}`);
    const escaped = plain.replace(/\/|[\x80-\uffff]/g, (unit) =>
      unit === "/" ? "\\/" : `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    const at = (name: string) => sql`JSON_EXTRACT(${json}, ${param(`$.${name}`)})`;
    return product === "mariadb" && escaped !== plain ? sql`COALESCE(${at(plain)}, ${at(escaped)})` : at(plain);
  };

  /** Tests a result of `quoteScalars`. It is never NULL. */
  const matches = (json: Sql, operand: unknown, whole: boolean, depth: number): Sql => {
    if (isJsonScalar(operand)) {
      const spellings = scalarSpellings(operand).map(
        (each) => sql`${text(sql`JSON_UNQUOTE(${json})`)} <=> ${param(each)}`,
      );
      return sql`(${join(spellings, " OR ")})`;
    }
    const parts = Object.entries(operand as object);
    const size = whole ? [sql`JSON_LENGTH(${json}) <=> ${raw(String(parts.length))}`] : [];
    if (isJsonObject(operand)) {
      const members = parts.map(([key, item]) => matches(member(json, key), item, whole, depth));
      return all([hasType(json, "OBJECT"), ...size, ...members]);
    }
    const alias = raw(`_item${depth}`);
    const tests = parts.map(([index, item]) =>
      whole
        ? matches(sql`JSON_EXTRACT(${json}, '$[${raw(index)}]')`, item, whole, depth)
        : some(json, items(json, "$[*]", alias, "JSON"), matches(sql`${alias}.v`, item, whole, depth + 1)),
    );
    return all([hasType(json, "ARRAY"), ...size, ...tests]);
  };

  /** Quotes the scalars once, however many paths are tested. */
  const testing = (json: Sql, test: (quoted: Sql) => Sql) =>
    some(json, items(quoteScalars(json, TRIMMED), "$", sql`_json`, "JSON"), test(sql`_json.v`));

  const jsonTest = (operator: JsonOperator, json: Sql, operand: string): Sql =>
    testing(json, (quoted) => {
      if (operator === "hasKey") return sql`${member(quoted, operand)} IS NOT NULL`;
      const value = parseJson(operand);
      const test = matches(quoted, value, operator === "eq", 0);
      // Only at the top does an array contain a bare scalar.
      return operator === "eq" || !isJsonScalar(value) ? test : sql`(${test} OR ${matches(quoted, [value], false, 0)})`;
    });

  /** JSON_EXTRACT alone would take any other value for an array of one item. */
  const follow = (json: Sql, step: string): Sql => {
    const index = arrayIndex(step);
    if (index === undefined) return member(json, step);
    const position = sql`${index < 0 ? sql`JSON_LENGTH(${json})` : sql`0`} + ${param(BigInt(index))}`;
    const item = sql`JSON_EXTRACT(${json}, IF(${position} < 0, NULL, CONCAT('$[', CAST(${position} AS SIGNED), ']')))`;
    return sql`IF(${hasType(json, "ARRAY")}, ${item}, ${member(json, step)})`;
  };

  const foundTest = (found: Sql, { operator, operands }: PathQuery): Sql => {
    const scalar = text(sql`JSON_UNQUOTE(${found})`);
    if (operator === "hasValue") return sql`${scalar} <> 'null:'`;
    if (operator !== "eq" && operator !== "in")
      return sql`${compareScalarSql(scalar, operands[0])} ${raw(COMPARISONS[operator])} 0`;
    const others = operands.filter((each) => !isJsonScalar(each)).map((each) => matches(found, each, true, 0));
    return sql`(${join([amongScalarsSql(scalar, operands.filter(isJsonScalar)), ...others], " OR ")})`;
  };

  /** Each step is a table, since it names the step before it several times. */
  const pathTest = (json: Sql, query: PathQuery): Sql => {
    const alias = (depth: number) => raw(`_step${depth}`);
    const steps = query.steps.map((step, depth) => follow(sql`${alias(depth)}.v`, step));
    const tables = [quoteScalars(json, TRIMMED), ...steps].map((each, depth) => items(each, "$", alias(depth), "JSON"));
    return some(json, join(tables), foundTest(sql`${alias(steps.length)}.v`, query));
  };

  const jsonListTest = (operator: ListOperator, list: Sql, operand: string): Sql => {
    if (operator === "eq") return jsonTest(operator, list, operand);
    const wanted = parseJson(operand) as unknown[];
    return testing(list, (quoted) => {
      const tests = wanted.map((item) =>
        some(quoted, items(quoted, "$[*]", sql`_one`, "JSON"), matches(sql`_one.v`, item, true, 0)),
      );
      return operator === "hasAll" ? all([sql`TRUE`, ...tests]) : sql`(${join([sql`FALSE`, ...tests], " OR ")})`;
    });
  };

  const itemKey = (family: TypeFamily, item: Sql): Sql => {
    if (family === "float") return sql`(${item} + 0e0)`;
    if (family === "uuid") return text(sql`LOWER(${item})`);
    if (family !== "decimal") return text(item);
    return text(sql`IF(LOCATE('.', ${item}), TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${item})), ${item})`);
  };

  return {
    jsonKey: (json, key, takesNumbers) =>
      keepingNumbers(json, (each, path) => sql`JSON_EXTRACT(${each}, ${path(key)})`, takesNumbers),
    withoutKeys: (json, keys) =>
      keepingNumbers(json, (each, path) => {
        // No key of a field has a space.
        const paths = keys.map(
          ({ name, visible }) => sql`IF(${visible}, ${path(`no ${name} to remove`)}, ${path(name)})`,
        );
        return sql`JSON_REMOVE(${each}, ${join(paths)})`;
      }),
    jsonTest,
    jsonPathTest: (json, path, operator, operand) => pathTest(json, pathQuery(path, operator, operand)),
    listLength: (list) => sql`JSON_LENGTH(${list})`,
    listTest(operator, family, list, operand) {
      if (family === "json") return jsonListTest(operator, list, operand);
      const table = (json: Sql, alias: Sql) => items(json, "$[*]", alias, "LONGTEXT CHARACTER SET utf8mb4");
      const pairs = sql`${table(list, sql`_held`)}, ${table(text(param(operand)), sql`_wanted`)}`;
      const same = sql`${itemKey(family, sql`_held.v`)} <=> ${itemKey(family, sql`_wanted.v`)}`;
      if (operator === "hasAny") return some(list, pairs, same);
      const size = param(BigInt((JSON.parse(operand) as unknown[]).length));
      const found = (where: Sql) =>
        sql`(SELECT count(DISTINCT _wanted.n) FROM ${pairs} WHERE ${about(list, where)}) = ${size}`;
      if (operator === "hasAll") return all([sql`${list} IS NOT NULL`, found(same)]);
      return all([sql`JSON_LENGTH(${list}) = ${size}`, found(sql`_held.n = _wanted.n AND ${same}`)]);
    },
  };
}

/** The strings that `quoteScalars` may turn a scalar into. MySQL's own `json` type prints some numbers with an exponent. */
function scalarSpellings(value: unknown): string[] {
  if (typeof value === "string") return [`:${value}`];
  if (!isJsonNumber(value)) return [`${String(value)}:`];
  const exponential = typeof value === "number" ? [value.toExponential().replace("+", "")] : [];
  return [numberDigits(value, true), ...exponential].map((digits) => `${digits}:`);
}
