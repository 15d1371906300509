import type { Session } from "../../database/database";
import { pairEnums } from "../diff/pair-enums";
import { matchColumns, matchTables } from "../diff/pair-tables";
import type { Column, Layout, Table } from "../layout/layout";
import { columnsIn, signature } from "../layout/signature";
import { reflectIn } from "../reflect";
import type { Catalogue } from "./catalogue";
import { observe } from "./observe";

export interface Adoption {
  /** `previous` with all that was adopted. */
  readonly layout: Layout;
  readonly catalogue: Catalogue;
  /** Whole tables, and the new columns of tables that `previous` has. */
  readonly tables: readonly Table[];
  readonly columns: readonly { readonly table: Table; readonly column: Column }[];
}

/** Takes into a layout what the model maps, the layout lacks, and the database has. */
export async function adoptExisting(session: Session, previous: Layout, wanted: Layout): Promise<Adoption> {
  const catalogue = await reflectIn(session);
  const known = matchTables(previous, wanted, {});
  const unknown = wanted.tables.map((table) => {
    const before = known.get(table);
    const matched = before && matchColumns(before, table, {});
    const columns = table.columns.filter(
      (column) => !matched?.has(column) && !before?.columns.some(({ name }) => name === column.name),
    );
    const constraints = table.constraints.filter(
      (each) =>
        !before ||
        (columnsIn(each).some((name) => columns.some((column) => column.name === name)) &&
          !before.constraints.some((other) => signature(other) === signature(each))),
    );
    return { before, table: asAdopted({ ...table, columns, constraints }) };
  });
  const candidates = unknown.filter(({ before, table }) => !before || table.columns.length > 0);
  const observed = await observe(session, catalogue, {
    enums: wanted.enums,
    tables: candidates.map(({ table }) => table),
  });

  const additions = new Map<Table, Table>();
  const tables: Table[] = [];
  for (const table of observed.tables) {
    const before = candidates.find((each) => each.table.modelName === table.modelName)?.before;
    if (before) additions.set(before, table);
    else tables.push({ ...table, hasHistory: table.audited });
  }
  const extended = previous.tables.map((table) => {
    const { columns = [], constraints = [] } = additions.get(table) ?? {};
    return { ...table, columns: [...table.columns, ...columns], constraints: [...table.constraints, ...constraints] };
  });
  const newEnums = new Set(
    pairEnums(previous, wanted, {}).flatMap(({ before, after }) => (before ? [] : after.modelName)),
  );
  const held = new Set(observed.tables.flatMap(({ columns }) => columns.map((column) => column.enum)));
  const enums = observed.enums.filter(
    ({ modelName, type }) => newEnums.has(modelName) && (type ?? held.has(modelName)),
  );
  return {
    layout: {
      enums: [...previous.enums, ...enums.map((type) => ({ ...type, adopted: true as const }))],
      tables: [...extended, ...tables],
    },
    catalogue,
    tables,
    columns: [...additions].flatMap(([table, { columns }]) => columns.map((column) => ({ table, column }))),
  };
}

function asAdopted(table: Table): Table {
  return {
    ...table,
    adopted: true,
    columns: table.columns.map((column) => ({
      ...column,
      adopted: true,
      backfill: undefined,
      default: column.impliedDefault ? undefined : column.default,
    })),
    constraints: table.constraints.map((constraint) => ({ ...constraint, adopted: true })),
  };
}
