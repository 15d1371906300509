// Runs read plans on PostgreSQL. A plan becomes one statement, which builds the response's JSON and holds its limits.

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
    async edges(session, stage, bindings) {
      const rows = await session.query(bind(edgesStatementOf(stage), bindings));
      return rows.flatMap(([from, to, wanted]) => (from && to ? { from, to, wanted: wanted === "t" } : []));
    },
    async history(session, entity, keys, limits) {
      return (await session.query(historyStatement(forms, entity, keys, limits))).map(storedAuditRecord);
    },
  };
}
