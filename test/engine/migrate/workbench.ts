import { postgresMigrations as dialect } from "../../../src/databases/postgres/schema/migrations";
import { checkMigrations } from "../../../src/engine/migrate/check";
import { autoMigrate } from "../../../src/engine/migrate/auto-migrate";
import { newMigration } from "../../../src/engine/migrate/new";
import { migrateUp } from "../../../src/engine/migrate/up";
import { modelFromSdl } from "../../../src/core/sdl/read";
import { createTestDatabase, type TestDatabase } from "../../support/database";
import { makeFolder, removeFolder } from "../../support/folders";
import { postgres } from "../../../src/databases/postgres";

export const modelOf = (text: string) => modelFromSdl(postgres.types, [{ file: "schema/model.graphql", text }]);

const EMPTY_THE_DATABASE = `DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' LOOP
    EXECUTE format('DROP SCHEMA %I CASCADE', name);
  END LOOP;
  CREATE SCHEMA public;
END $$`;

/** Reads the structure without Espalier's code, and leaves out the order of columns and the names of sequences. */
const STRUCTURE = `
  WITH relation AS (
    SELECT oid, relkind FROM pg_class WHERE relnamespace::regnamespace::text !~ '^(pg_|information_schema|espalier$)')
  SELECT concat_ws(' ', attrelid::regclass, attname, format_type(atttypid, atttypmod), attnotnull, attidentity::text,
      attgenerated::text, pg_get_expr(adbin, adrelid)) AS line
    FROM pg_attribute JOIN relation ON relation.oid = attrelid AND relkind IN ('r', 'p', 'v', 'm')
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attnum > 0 AND NOT attisdropped
  UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE conrelid IN (SELECT oid FROM relation) AND contype <> 'n'
  UNION ALL SELECT pg_get_indexdef(oid) FROM relation WHERE relkind = 'i'
  UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal
  UNION ALL SELECT enumtypid::regtype || ' ' || string_agg(enumlabel, ', ' ORDER BY enumsortorder) FROM pg_enum GROUP BY enumtypid`;

/** A project folder and a database, both empty at the start of each test. */
export function useWorkbench() {
  const bench = {
    database: undefined as unknown as TestDatabase,
    dir: "",
    sql: (text: string, values?: unknown[]) => bench.database.sql(text, values),
    /** The first column of each row, as text. */
    column: async (query: string) =>
      (await bench.sql(`SELECT value::text FROM (${query}) AS found(value)`)).map((row) => row.value),
    structure: async () => (await bench.column(STRUCTURE)).sort(),
    emptyDatabase: () => bench.sql(EMPTY_THE_DATABASE),
    async reset() {
      await bench.emptyDatabase();
      if (bench.dir) removeFolder(bench.dir);
      bench.dir = makeFolder();
    },
    /** What the commands take. */
    target: () => ({ dir: bench.dir, dialect, database: bench.database }),
    write: (schema: string, ...drop: string[]) =>
      newMigration({ dir: bench.dir, dialect, model: modelOf(schema), drop }),
    up: () => migrateUp(bench.target()),
    check: (schema: string) => checkMigrations({ ...bench.target(), model: modelOf(schema) }),

    /** Runs `migrate new` and `migrate up`, after which there must be no drift and nothing more to write. */
    async migrate(schema: string, ...drop: string[]) {
      const { report } = bench.write(schema, ...drop);
      await bench.up();
      expect((await bench.check(schema)).problems).toEqual([]);
      expect(bench.write(schema)).toMatchObject({ files: [], report: expect.not.stringContaining("layout.json") });
      return report;
    },

    /** Migrates as the embedded database does, after which there must be no drift and nothing more to do. */
    async autoMigrate(schema: string) {
      const model = modelOf(schema);
      const { notes } = await autoMigrate({ ...bench.target(), model });
      expect(await autoMigrate({ ...bench.target(), model })).toEqual({ created: false, notes: [] });
      expect(
        (await bench.check(schema)).problems.filter((problem) => !problem.includes('migrate new", which')),
      ).toEqual([]);
      return notes.join("\n");
    },

    /** Expects `change` to fail and to leave the structure as it was. */
    async refused(change: () => Promise<unknown>, message: string | RegExp) {
      const structure = await bench.structure();
      await expect(change()).rejects.toThrow(message);
      expect(await bench.structure()).toEqual(structure);
    },
  };
  beforeAll(async () => {
    bench.database = await createTestDatabase();
  });
  beforeEach(() => bench.reset());
  afterAll(async () => {
    await bench.database.close();
    removeFolder(bench.dir);
  });
  return bench;
}
