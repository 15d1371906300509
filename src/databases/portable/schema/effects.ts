// Tells from its text which columns a migration changes. It knows the common forms of DDL and UPDATE.

import type { ChangedColumn, ScriptFile } from "../../../engine/migrate/schema-dialect";
import { isOwnObject } from "./catalog/statements";
import { TokenReader, tokens, type Lexicon } from "./tokens";

/** A statement this long holds data. */
const MAX_LENGTH = 500_000;

const NOT_COLUMNS = ["CONSTRAINT", "PRIMARY", "UNIQUE", "FOREIGN", "CHECK", "INDEX", "KEY", "FULLTEXT", "SPATIAL", "("];

export function changedColumns({ statements }: ScriptFile, lexicon: Lexicon): ChangedColumn[] {
  return statements
    .filter(({ sql }) => /^(ALTER|DROP|RENAME|UPDATE)\b/i.test(sql))
    .flatMap(({ sql }) => changesOf(new TokenReader(tokens(sql.slice(0, MAX_LENGTH), lexicon), lexicon)))
    .filter(({ table, column = "" }) => ![table.name, column].some(isOwnObject))
    .map(({ table, column }) => ({ table, column: column?.toLowerCase() }));
}

function changesOf(reader: TokenReader): ChangedColumn[] {
  if (reader.skip("UPDATE")) {
    reader.skip("IGNORE");
    const table = reader.qualifiedName();
    return reader.skipTo("SET") ? reader.items().map((item) => ({ table, column: item.qualifiedName().name })) : [];
  }
  if (reader.skip("DROP TABLE") || reader.skip("RENAME TABLE")) {
    reader.skip("IF EXISTS");
    return reader
      .items()
      .flatMap((item) => [
        { table: item.qualifiedName() },
        ...(item.skip("TO") ? [{ table: item.qualifiedName() }] : []),
      ]);
  }
  if (!reader.skip("ALTER TABLE")) return [];
  const table = reader.qualifiedName();
  return reader.items().flatMap((item): ChangedColumn[] => {
    if (item.skip("RENAME TO")) return [{ table }, { table: item.qualifiedName() }];
    const verb = ["ADD", "ALTER", "CHANGE", "DROP", "MODIFY", "RENAME"].find((word) => item.skip(word));
    if (verb === undefined || NOT_COLUMNS.some((word) => item.skip(word))) return [];
    for (const word of ["COLUMN", "IF", "NOT", "EXISTS"]) item.skip(word);
    const names = [item.name(), ...(verb === "CHANGE" || item.skip("TO") ? [item.name()] : [])];
    return names.map((column) => ({ table, column }));
  });
}
