import { diff } from "../../../../engine/migrate/diff";
import type { Layout } from "../../../../engine/migrate/layout/layout";
import { columnsIn, signature } from "../../../../engine/migrate/layout/signature";
import { qualified } from "../../../../engine/migrate/layout/text";
import { adoptExisting } from "./adopt";
import { observe } from "./observe";
import type { PostgresSession } from "../../connection/database";

/** What the database would have to do to be as the model says. */
export async function drift(session: PostgresSession, known: Layout, wanted: Layout): Promise<string[]> {
  const { layout, catalogue } = await adoptExisting(session, known, wanted);
  const expected = onlyMapped(diff(layout, wanted).layout, wanted);
  const { transactions } = diff(await observe(session, catalogue, expected), expected);
  return transactions.flat().map(({ says }) => says);
}

/** Leaves out what the model does not ask for: what is merely kept, and Espalier's additions to adopted tables. */
function onlyMapped({ enums, tables }: Layout, wanted: Layout): Layout {
  const asked = new Map(wanted.tables.map((table) => [qualified(table), table.constraints]));
  return {
    enums: enums.filter(({ unmapped }) => !unmapped),
    tables: tables
      .filter(({ unmapped, readOnly }) => !unmapped && !readOnly)
      .map((table) => {
        const columns = table.columns.filter(({ unmapped }) => !unmapped);
        const isOurs = (name: string): boolean => columns.some((column) => column.name === name && !column.adopted);
        const constraints = table.constraints.filter(
          (each) =>
            asked.get(qualified(table))?.some((other) => signature(other) === signature(each)) &&
            (!each.implied || columnsIn(each).some(isOurs)),
        );
        return { ...table, columns, constraints };
      }),
  };
}
