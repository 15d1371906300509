import { EspalierError } from "../../../core/common/errors";
import { compile, type LateParameter, type Parameter, sql, type Sql, type Statement } from "../sql";
import type { Keyed, Output, ReadPlan, Stage } from "../../../engine/plan/outputs";
import { type Budget, rowsIn, withinBytes } from "./budget";
import { edgesStatement } from "./edges";
import { orNull } from "./json";
import { keysSql, oneKeySql } from "./keys";
import { joinedSql } from "./list";
import { NEXT } from "../../../engine/read/marks";
import { OutputSql } from "./output";
import { scanOf } from "./scan";
import { NO_ROW } from "./table";
import { once } from "../../../core/common/once";

export type ReadStatement = Statement<Parameter | LateParameter>;

const edgeStatements = new WeakMap<Stage, ReadStatement>();
const statements = new WeakMap<ReadPlan, { budget: Budget; statement: ReadStatement }>();

/** The statement of a plan, compiled once. */
export function statementOf(plan: ReadPlan, budget: Budget): ReadStatement {
  const known = statements.get(plan);
  if (known?.budget === budget) return known.statement;
  const statement = readStatement(plan, budget);
  statements.set(plan, { budget, statement });
  return statement;
}

export function edgesStatementOf(stage: Stage): ReadStatement {
  return once(edgeStatements, stage, edgesStatement);
}

/** The statement of a plan. It gives one text: the JSON, or for a keyed plan that of each key, parted by `NEXT`. */
function readStatement({ output, keyed, counted }: ReadPlan, limits: Budget): ReadStatement {
  const writer = new OutputSql(counted ? limits : { ...limits, rows: Infinity });
  const json = keyed ? keyedJson(writer, keyed, output) : writer.json(output, NO_ROW);
  return compile(withinBytes(writer.budget, json), checkLength);
}

/** Far more than any filter within the limits makes, unless aliases or a cursor's ranges repeat it. */
const MAX_CHARACTERS = 16 * 1024 * 1024;

function checkLength(length: number): void {
  if (length <= MAX_CHARACTERS) return;
  const hint = "Use smaller filters, or select a connection's totalCount and pageInfo once.";
  throw new EspalierError("LIMIT_EXCEEDED", `The request makes more than 16 MiB of SQL. ${hint}`);
}

function keyedJson(writer: OutputSql, { fields, rows, afterWrite }: Keyed, output: Output): Sql {
  if (afterWrite === "one" && rows) {
    const { row, from } = scanOf(rows, NO_ROW);
    row.single = true;
    return orNull(sql`(SELECT ${writer.json(output, row)} ${from} AND ${oneKeySql(fields, row)} LIMIT 1)`);
  }
  const keys = keysSql(fields, afterWrite !== undefined);
  const scan = rows && scanOf(rows, keys.row);
  const json = scan
    ? orNull(sql`(SELECT ${writer.json(output, scan.row)} ${scan.from} AND ${keys.matches(scan.row)} LIMIT 1)`)
    : writer.json(output, keys.row);
  return joinedSql(writer.budget, rowsIn(output), 0, sql`SELECT ${json} AS json FROM ${keys.from}`, ["", NEXT, ""]);
}
