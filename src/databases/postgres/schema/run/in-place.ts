import { SetupError } from "../../../../core/common/errors";
import { param, sql } from "../../sql";
import { qualified, shown } from "../../../../engine/migrate/layout/text";
import type { Migration } from "./migration";
import { rowsOf } from "./session";
import type { PostgresSession } from "../../connection/database";

/** Whether `migration` is a baseline, and all that it adopted is there. It fails if only some of its tables are. */
export async function isInPlace(session: PostgresSession, { name, adopts = [] }: Migration): Promise<boolean> {
  if (adopts.length === 0) return false;
  const wanted = JSON.stringify(
    adopts.map((object) => ({ kind: object.kind, whole: qualified(object), part: object.part })),
  );
  const rows = await rowsOf(
    session,
    sql`SELECT CASE kind
          WHEN 'table' THEN to_regclass(whole) IS NOT NULL
          WHEN 'column' THEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(whole) AND attname = part)
          WHEN 'label' THEN EXISTS (SELECT FROM pg_enum WHERE enumtypid = to_regtype(whole) AND enumlabel = part)
          ELSE EXISTS (SELECT FROM pg_constraint WHERE conrelid = to_regclass(whole) AND conname = part)
            OR EXISTS (SELECT FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass(whole) AND relname = part)
        END FROM json_to_recordset(${param(wanted)}::json) AS wanted(kind text, whole text, part text)`,
  );
  const missing = adopts.filter((_, index) => rows[index]?.[0] !== "t");
  // Columns and labels are added only where they are missing, but tables cannot be.
  const someTable = adopts.some((object) => object.kind === "table" && !missing.includes(object));
  if (missing.length === 0 || !someTable) return missing.length === 0;
  const names = missing.map((object) => shown(object, object.part)).join(", ");
  throw new SetupError(
    `The database has only part of the baseline migrations/${name}: it lacks ${names}. ` +
      "Create what is missing from the statements in that file.",
  );
}
