import type { QualifiedName } from "../../../../core/model/model";
import { mark, type Enum, type Layout, type TableLayout } from "../../../../engine/migrate/layout/layout";
import { qualified } from "../../../../engine/migrate/layout/text";
import { AUDIT_TRIGGERS, auditArguments } from "../steps/audit";
import type { Catalogue, CatalogueRelation } from "./catalogue";
import { sameExpression } from "./expressions";
import { observeColumn } from "./observe-column";
import { observeConstraints } from "./observe-constraints";
import type { Observer } from "./observer";
import type { PostgresSession } from "../../connection/database";

export function findRelations(catalogue: Catalogue): (table: QualifiedName) => CatalogueRelation | undefined {
  const relations = new Map(catalogue.relations.map((relation) => [qualified(relation), relation]));
  return ({ schema = catalogue.defaultSchema, name }) => relations.get(qualified({ schema, name }));
}

/**
 * The part of the catalogue that `expected` speaks of, as a layout with the same model names. Wherever the database
 * does what is expected in other words, it has the expected words, so that a diff finds only real differences.
 */
export async function observe(session: PostgresSession, catalogue: Catalogue, expected: Layout): Promise<Layout> {
  const find = findRelations(catalogue);
  const fullName = ({ schema = catalogue.defaultSchema, name }: QualifiedName): string => qualified({ schema, name });
  const tables: TableLayout[] = [];
  for (const table of expected.tables) {
    const relation = find(table);
    if (!relation) continue;
    const same = (type: string, a: string, b: string): Promise<boolean> => sameExpression(session, table, type, a, b);
    tables.push(await observeTable(table, relation, { enums: expected.enums, fullName, same }));
  }
  const enums = expected.enums.flatMap((type) => {
    const wanted = type.type;
    if (!wanted) return type;
    const labels = catalogue.enums.find((each) => qualified(each) === fullName(wanted))?.labels;
    return labels ? observeEnum(type, labels) : [];
  });
  return { enums, tables };
}

/** Labels that the model lacks are unmapped, and so no difference. */
function observeEnum(expected: Enum, labels: readonly string[]): Enum {
  return {
    ...expected,
    values: labels.flatMap((label) => expected.values.find(({ stored }) => stored === label) ?? []),
  };
}

async function observeTable(
  expected: TableLayout,
  relation: CatalogueRelation,
  observer: Observer,
): Promise<TableLayout> {
  const columns = [];
  for (const column of expected.columns) {
    const found = relation.columns.find(({ name }) => name === column.name);
    if (found) columns.push(expected.readOnly ? column : await observeColumn(column, found, relation, observer));
  }
  const wanted = String(auditArguments(expected));
  const triggered = AUDIT_TRIGGERS.every(({ name }) =>
    relation.auditTriggers.some((trigger) => trigger.name === name && String(trigger.arguments) === wanted),
  );
  const audited = mark(expected.audited ? triggered : !expected.adopted && relation.auditTriggers.length > 0);
  return { ...expected, audited, columns, constraints: await observeConstraints(expected, relation, observer) };
}
