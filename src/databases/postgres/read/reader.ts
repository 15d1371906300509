// This folder runs read plans on PostgreSQL. A plan becomes one statement, which builds the response's JSON in
// correlated subqueries (output.ts) and enforces the limits on its size (budget.ts).

import { defined } from "../../../core/common/errors";
import type { ValueForms } from "../../../core/values/form";
import type { Reader } from "../../../engine/read/reader";
import type { PostgresSession } from "../connection/database";
import { bind } from "../sql";
import { historyStatement, storedAuditRecord } from "./history";
import { edgesStatementOf, statementOf } from "./read";

export function createReader(forms: ValueForms): Reader<PostgresSession> {
  return {
    compile(plan, limits) {
      const { text, values } = statementOf(plan, limits);
      const size = values.reduce((sum, value) => sum + (typeof value === "string" ? value.length : 0), text.length);
      return { size, singleStatement: true };
    },
    async read(session, plan, bindings, limits) {
      const rows = await session.query(bind(statementOf(plan, limits), bindings));
      return defined(rows[0]?.[0], "the JSON of a read");
    },
    async edges(session, walk, bindings) {
      const rows = await session.query(bind(edgesStatementOf(walk), bindings));
      return rows.flatMap(([from, to, matches]) => (from && to ? { from, to, matches: matches === "t" } : []));
    },
    async history(session, entity, keys, limits) {
      return (await session.query(historyStatement(forms, entity, keys, limits))).map(storedAuditRecord);
    },
  };
}
