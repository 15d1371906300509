// Runs the function or the procedure of a mutation, and gives the texts of its outputs.

import type { Bindings } from "../../../engine/plan/inputs";
import type { CallSource } from "../../../engine/plan/rows";
import type { PostgresSession, ResultRow } from "../connection/database";
import { bind, compile, join, param, sql, statement } from "../sql";
import { cast } from "../values/casts";
import { callSql, outputsSql, parameterValues } from "./functions";
import { sliceSql } from "./order";
import { NO_ROW } from "./table";

export async function runCall(
  session: PostgresSession,
  call: CallSource,
  bindings: Bindings,
  maxRows: number,
): Promise<ResultRow[]> {
  if (call.bound.found.kind === "procedure") return runProcedure(session, call, bindings);
  return session.query(bind(compile(sql`${outputsSql(call, NO_ROW)}${sliceSql({ offset: 0 }, maxRows)}`), bindings));
}

async function runProcedure(session: PostgresSession, call: CallSource, bindings: Bindings): Promise<ResultRow[]> {
  // The arguments of CALL cannot hold subqueries, which some conversions need, so they are computed first.
  const values = parameterValues(call, NO_ROW);
  const computed = bind(compile(sql`SELECT ${join([...values.values()])}`), bindings);
  const [texts = []] = values.size > 0 ? await session.query(computed) : [];
  const plain = [...values.keys()].map(
    (parameter, index) => [parameter, cast(param(texts[index] ?? null), "text", parameter.type.declared)] as const,
  );
  const [outputs = []] = await session.query(statement(sql`CALL ${callSql(call, NO_ROW, new Map(plain))}`));
  return [outputs];
}
