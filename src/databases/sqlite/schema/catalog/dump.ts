// Writes a baseline from the statements that SQLite keeps for its objects.

import type { Dump, DumpRequest } from "../../../../engine/migrate/schema-dialect";
import type { PortableSession } from "../../../portable/database";
import { EarlierBaselines, withDependencies } from "../../../portable/schema/catalog/baseline";
import {
  constraintsOf,
  parseDefinition,
  type Constraint,
  type DefinitionPart,
} from "../../../portable/schema/catalog/definition";
import { findName } from "../../../portable/schema/catalog/expressions";
import { after, indexOfWords, parseNodes, sourceOf } from "../../../portable/schema/catalog/nodes";
import { isOwnObject } from "../../../portable/schema/catalog/statements";
import { quoteName } from "../../../portable/sql";
import { readObjects, type SchemaObject } from "./objects";
import { constraintName } from "./read";

export async function dump(session: PortableSession, request: DumpRequest): Promise<Dump> {
  const earlier = new EarlierBaselines(request.earlier, "sqlite");
  const objects = (await readObjects(session)).filter(({ name }) => !isOwnObject(name));
  const tables = objects.filter(({ kind }) => kind === "table" || kind === "view");
  const partsOf = (table: SchemaObject) => objects.filter((each) => each !== table && each.table === table.name);
  const isNew = ({ kind, name }: SchemaObject): boolean => !earlier.has(kind, name) && !request.existing.has(name);

  // A table needs those that its triggers write to.
  const withTriggers = tables.map((table) => ({
    table,
    name: table.name,
    sql: [table, ...partsOf(table)].map(({ sql }) => sql).join("\n"),
  }));
  const requested = withTriggers.filter(({ name }) => request.tables.includes(name));
  const created = withDependencies(requested, withTriggers, "sqlite").flatMap(({ table }) =>
    isNew(table) ? table : [],
  );
  const names = tables.map(({ name }) => name);
  const missing = created.flatMap(({ name, sql }) =>
    constraintsOf(parseDefinition(sql, "sqlite"), "foreign key").flatMap(({ nodes }) => {
      const target = after(nodes, "REFERENCES")[0]?.value ?? "";
      return findName(names, target) ? [] : `the table ${target}, which is missing although ${name} refers to it`;
    }),
  );
  const additions = tables.flatMap((table) => {
    const added = request.existing.get(table.name) ?? [];
    const indexes = partsOf(table).filter((each) => each.kind === "index" && added.includes(each.name) && isNew(each));
    return added.length === 0 ? [] : [...additionsTo(table, added, earlier, missing), ...indexes.map(statementOf)];
  });
  return {
    preamble: "",
    statements: [...created.map(statementOf), ...additions, ...created.flatMap(partsOf).map(statementOf)],
    missing,
    leftOut: [],
    createdEarlier: requested.filter(({ table }) => !isNew(table)).map(({ name }) => name),
    functions: [],
  };
}

/** SQLite keeps a comment that follows a view or an index, and that could swallow the semicolon. */
function statementOf({ sql }: SchemaObject): string {
  return `${sourceOf(sql, parseNodes(sql, "sqlite"))};`;
}

/** SQLite can add a column with its foreign key, and an index in place of a unique constraint, but nothing else. */
function additionsTo(
  table: SchemaObject,
  names: readonly string[],
  earlier: EarlierBaselines,
  missing: string[],
): string[] {
  const { parts } = parseDefinition(table.sql, "sqlite");
  const nameOf = (constraint: Constraint): string => constraintName(table.name, constraint);
  const created = earlier.partsOf(table.name).flatMap(({ constraints }) => constraints.map(nameOf));
  const columns = parts.filter(
    ({ column }) => column !== undefined && findName(names, column) && !earlier.hasColumn(table.name, column),
  );
  const pending = new Set(
    parts.flatMap((part) =>
      part.constraints.filter((each) =>
        columns.includes(part)
          ? each.kind === "unique key"
          : each.kind !== "check" && names.includes(nameOf(each)) && !created.includes(nameOf(each)),
      ),
    ),
  );

  const addColumn = ({ column, nodes, constraints }: DefinitionPart): string => {
    const unique = constraints.find(({ kind }) => kind === "unique key")?.nodes[0];
    const [start, end] = [nodes[0]?.start, nodes.at(-1)?.end];
    const own = unique
      ? table.sql.slice(start, unique.start) + table.sql.slice(unique.end, end)
      : table.sql.slice(start, end);
    const link = [...pending].find((each) => each.kind === "foreign key" && String(each.columns) === column);
    const references = link && pending.delete(link) ? link.nodes.slice(indexOfWords(link.nodes, "REFERENCES")) : [];
    return `ALTER TABLE ${quoteName(table.name)} ADD COLUMN ${`${own} ${sourceOf(table.sql, references)}`.trim()};`;
  };
  const statements = columns.map(addColumn);
  for (const constraint of pending) {
    const [name, list] = [nameOf(constraint), constraint.columns.map(quoteName).join(", ")];
    if (constraint.kind === "unique key")
      statements.push(`CREATE UNIQUE INDEX ${quoteName(name)} ON ${quoteName(table.name)} (${list});`);
    else missing.push(`the ${constraint.kind} of ${table.name} on ${list}, for which SQLite must rebuild the table`);
  }
  return statements;
}
