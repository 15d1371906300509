import { compile, type LateParameter, type Parameter, sql, type Sql, type Statement } from "../common/sql";
import type { Keyed, Output, ReadPlan } from "../plan/outputs";
import { type Budget, rowsIn, UNLIMITED, withinBytes } from "./budget";
import { orNull } from "./json";
import { keysSql } from "./keys";
import { joinedSql } from "./list";
import { NEXT } from "./marks";
import { OutputSql } from "./output";
import { scanOf } from "./scan";
import { NO_ROW } from "./table";

export type ReadStatement = Statement<Parameter | LateParameter>;

/** The statement of a plan. It gives one text: the JSON, or for a keyed plan that of each key, parted by `NEXT`. */
export function readStatement({ output, keyed, counted }: ReadPlan, limits: Budget): ReadStatement {
  const writer = new OutputSql(counted ? limits : UNLIMITED);
  const json = keyed ? keyedJson(writer, keyed, output) : writer.json(output, NO_ROW);
  return compile(withinBytes(writer.budget, json));
}

function keyedJson(writer: OutputSql, { fields, rows }: Keyed, output: Output): Sql {
  const keys = keysSql(fields);
  const scan = rows && scanOf(rows, keys.row);
  const json = scan
    ? orNull(sql`(SELECT ${writer.json(output, scan.row)} ${scan.from} AND ${keys.matches(scan.row)} LIMIT 1)`)
    : writer.json(output, keys.row);
  return joinedSql(writer.budget, rowsIn(output), 0, sql`SELECT ${json} AS json FROM ${keys.from}`, ["", NEXT, ""]);
}
