// `migrate check`: compares the migration files, the model and the database. It only reads.

import type { Model } from "../../core/model/model";
import { adoptExisting } from "./adopt";
import { readStoredLayout } from "./auto-migrate";
import { mergeRepairs } from "./branches";
import { catalogKey, type Catalog } from "./catalog";
import { differingOptions } from "./creation-options";
import { diff } from "./diff";
import { keptNotes } from "./diff/kept";
import { constraintColumns } from "./diff/pair-constraints";
import { assertHasMigrations, hasLayout, readLayout, readMigrations } from "./files";
import { constraintSignature, displayName, nameKey, type Layout } from "./layout/layout";
import { layoutOf } from "./layout/of-model";
import { observe } from "./observe";
import type { SchemaOperation } from "./operations";
import { bulleted } from "./paragraphs";
import type { LayoutSyntax, SchemaReader } from "./schema-dialect";
import { missingParts, servedTables } from "./startup";
import { baselineExists, changedFiles, type MigrationTarget } from "./up";

export interface CheckResult {
  /** The reasons why the check fails, each a paragraph with a hint. It passes if there are none. */
  readonly problems: string[];
  /** What is worth knowing, but does not fail the check. */
  readonly notes: string[];
}

export function checkMigrations(options: MigrationTarget & { readonly model: Model }): Promise<CheckResult> {
  const { dir, dialect, database, model } = options;
  const { syntax } = dialect;
  assertHasMigrations(dir, dialect);
  const migrations = readMigrations(dir, dialect);
  const written = readLayout(dir, dialect, migrations);
  const wanted = layoutOf(model, syntax);
  return dialect.read(database, async (reader) => {
    const ledger = await reader.readLedger();
    const pending: string[] = [];
    for (const migration of migrations.filter(({ name }) => !ledger.has(name))) {
      if (!(await baselineExists(reader, migration))) pending.push(migration.path);
    }
    const { operations, changes } = diff(written, wanted, { syntax, ...mergeRepairs(dialect, migrations, written) });
    const catalog = await reader.readCatalog({ tables: wanted.tables });
    const invalid = invalidIndexes(catalog, wanted);
    const unwritten = hasLayout(dir, dialect) ? operations.map(({ summary }) => summary) : [];
    const problems = [
      ...changedFiles(migrations, ledger),
      ...bulleted('These files are pending. Run "espalier migrate up".', pending),
      ...bulleted('The model has changes that no migration makes. Run "espalier migrate new", which will:', unwritten),
      ...bulleted(INVALID_INDEXES, invalid.mapped),
    ];
    // With pending files or unwritten changes, the drift would only repeat what is listed above.
    if (pending.length === 0 && unwritten.length === 0) {
      const known = (await readStoredLayout(reader))?.layout ?? written;
      const missing = async (tables: ReturnType<typeof servedTables>) =>
        missingParts(tables, await reader.readColumns(tables));
      const served = servedTables(model);
      const onlyRead = await missing(served.filter(({ readOnly }) => readOnly));
      const ofViews = await missing(served.filter(({ readOnly, view, migrate }) => (view || !migrate) && !readOnly));
      const ofJobs = model.jobs && (await reader.jobsDrift?.(model.jobs.events));
      const differences = [
        ...(await drift(reader, syntax, known, wanted)).map(({ summary }) => summary),
        ...(ofJobs ? [...ofJobs.missing, ...ofJobs.outdated] : []).map(
          (part) => `Create ${part}, as its migration does`,
        ),
        ...onlyRead.map((part) => `Create ${part}, which the model only reads`),
        ...ofViews.map((part) => `Create ${part}, which migrations leave alone`),
      ];
      const how = hasLayout(dir, dialect)
        ? "in a migration of your own"
        : 'with "espalier pull" and "espalier migrate new"';
      const title = `The database differs from the model. Make these changes ${how}, or else change the model:`;
      problems.push(...bulleted(title, differences));
    }
    const unknown = [...ledger.keys()].filter((name) => !migrations.some((migration) => migration.name === name));
    const notes = [
      ...keptNotes(changes),
      ...(await differingOptions(reader, model)),
      ...bulleted(INVALID_INDEXES, invalid.others),
      ...bulleted("The database has had migrations that this project lacks:", unknown),
    ];
    return { problems, notes };
  });
}

const INVALID_INDEXES =
  "These indexes are invalid, so no query uses them. Unless one is still being built, drop it and create it again:";

/** Those of tables that the model does not map may be another application's. */
function invalidIndexes(catalog: Catalog, wanted: Layout): Record<"mapped" | "others", string[]> {
  const mapped = new Set(wanted.tables.map((table) => catalogKey(catalog, table)));
  const namesWhere = (isMapped: boolean): string[] =>
    catalog.tables
      .filter((table) => mapped.has(nameKey(table.partitionOf ?? table)) === isMapped)
      .flatMap((table) =>
        table.indexes.flatMap(({ name, valid }) => (valid ? [] : `${name} on ${displayName(table)}`)),
      );
  return { mapped: namesWhere(true), others: namesWhere(false) };
}

/** The operations that the database would need in order to match the model. */
async function drift(
  reader: SchemaReader,
  syntax: LayoutSyntax,
  known: Layout,
  wanted: Layout,
): Promise<readonly SchemaOperation[]> {
  const { layout, catalog } = await adoptExisting(reader, syntax, known, wanted);
  const expected = onlyWanted(diff(layout, wanted, { syntax }).layout, wanted, syntax);
  return diff(await observe({ reader, syntax, catalog }, expected), expected, { syntax }).operations;
}

/** Leaves out what the model does not ask for: unmapped parts, and implied constraints on adopted columns. */
function onlyWanted({ enums, tables }: Layout, wanted: Layout, syntax: LayoutSyntax): Layout {
  const signatures = new Map(
    wanted.tables.map((table) => [nameKey(table), table.constraints.map(constraintSignature)]),
  );
  return {
    enums: enums.filter(({ unmapped }) => !unmapped),
    tables: tables
      .filter(({ unmapped, readOnly }) => !unmapped && !readOnly)
      .map((table) => {
        const columns = table.columns.filter(({ unmapped }) => !unmapped);
        const isCreatedByMigration = (name: string): boolean =>
          columns.some((column) => column.name === name && !column.adopted);
        const constraints = table.constraints.filter(
          (each) =>
            signatures.get(nameKey(table))?.includes(constraintSignature(each)) &&
            (!each.implied || constraintColumns(each, syntax).some(isCreatedByMigration)),
        );
        return { ...table, columns, constraints };
      }),
  };
}
