// Records how far a file has run. A change of structure commits by itself, so a file can stop halfway, and the next
// `migrate up` has to go on from there.

import { createHash } from "node:crypto";
import { basename } from "node:path";
import { SetupError } from "../../../core/common/errors";
import type { ScriptFile } from "../../../engine/migrate/schema-dialect";
import { databaseErrorOf, type PortableSession } from "../../portable/database";
import { qualified } from "../../portable/schema/ddl";
import { LEDGER_TABLE } from "../../portable/schema/ledger";
import { execute, rowsOf } from "../../portable/schema/session";
import { join, param, raw, sql, type DriverValue } from "../../portable/sql";
import { quoteText } from "../sql";
import { TABLE_OPTIONS } from "./render/definitions";
import { objectOf, variablesIn } from "./statements";

export const PROGRESS_TABLE = "espalier_migration_progress";
const FORMAT = "1";

/** It has a row only for a file that has begun and not finished. */
export const CREATE_PROGRESS_TABLE = `CREATE TABLE ${PROGRESS_TABLE} (
  name varchar(255) NOT NULL PRIMARY KEY,
  format smallint NOT NULL DEFAULT ${FORMAT},
  done int NOT NULL COMMENT 'The number of statements that have run',
  started int COMMENT 'The number of a later statement that may have run',
  definition char(16) COMMENT 'A hash of the definition of its object, before it started',
  checksums longtext NOT NULL COMMENT 'Of the statements up to that one',
  variables longtext COMMENT 'Assignments that restore the user variables'
) ${TABLE_OPTIONS}`;

function hash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

export class Progress {
  /** The number of statements that need not run again, once the transaction is committed. */
  done = 0;
  /** The same, as far as it is committed. */
  committed = 0;
  readonly #name: string;
  readonly #checksums: readonly string[];
  readonly #variables: readonly (readonly string[])[];
  #started: { readonly number: number; readonly definition: string | undefined } | undefined;

  /** `table` is qualified, since a file may choose another database. */
  constructor(
    private readonly session: PortableSession,
    private readonly file: ScriptFile,
    readonly table: string,
  ) {
    this.#name = basename(file.path);
    this.#checksums = file.statements.map((statement) => hash(statement.sql.trim()));
    this.#variables = file.statements.map((statement) => variablesIn(statement.sql));
  }

  /** Reads what an earlier run has left. It gives the statement that restores that run's variables. */
  async load(): Promise<string | undefined> {
    const rows = await execute(
      this.session,
      `SELECT name, format, done, started, definition, checksums, variables FROM ${this.table}
        WHERE name NOT IN (SELECT name FROM ${LEDGER_TABLE})`,
    );
    // An earlier file may run first, since that is one way to fix the data on which the other failed.
    const other = rows.map(([name]) => String(name)).find((name) => name < this.#name);
    if (other !== undefined) {
      throw new SetupError(
        `The migration ${other} has run only in part, and its file is missing. Restore it and run this again. Or else undo ` +
          `its statements by hand, and run: DELETE FROM ${PROGRESS_TABLE} WHERE name = ${quoteText(other)}`,
      );
    }
    const row = rows.find(([name]) => name === this.#name);
    if (!row) return undefined;
    const [, format, done, started, definition, checksums, variables] = row.map((cell) => cell?.toString());
    if (format !== FORMAT) {
      throw new SetupError(
        `${PROGRESS_TABLE} has format ${String(format)}, and this Espalier reads format ${FORMAT}. Upgrade Espalier.`,
      );
    }
    const earlier = checksums?.split(" ").slice(0, Number(started ?? done)) ?? [];
    const edited = earlier.findIndex((checksum, index) => checksum !== this.#checksums[index]);
    if (edited >= 0) {
      throw new SetupError(
        `${this.file.path} has run in part, and has changed since at line ${this.#lineOf(edited)}, which is in that part. ` +
          `Restore its first ${earlier.length} statements. You can edit those that follow.`,
      );
    }
    this.done = this.committed = Number(done);
    this.#started = started === undefined ? undefined : { number: Number(started), definition };
    return variables && `SET ${variables}`;
  }

  #lineOf(index: number): number {
    return (this.file.statements[index] ?? this.file.statements.at(-1))?.line ?? 1;
  }

  /** The line of the first statement that a later run would make. Undefined if that is the file's first. */
  get resumeLine(): number | undefined {
    return this.committed > 0 ? this.#lineOf(this.committed) : undefined;
  }

  /** Finds out whether the statement at which the earlier run was killed took effect. */
  async settle(): Promise<void> {
    if (!this.#started) return;
    const { number, definition } = this.#started;
    if (definition === undefined) {
      const update = (set: string): string =>
        `UPDATE ${PROGRESS_TABLE} SET ${set} WHERE name = ${quoteText(this.#name)}`;
      throw new SetupError(
        `${this.file.path} was stopped during the statement on line ${this.#lineOf(number - 1)}, and the database does not show ` +
          `whether that took effect. Find out, run one of these, and then run "espalier migrate up" again.\n` +
          `  If it did: ${update(`done = ${number}, started = NULL`)}\n  If it did not: ${update("started = NULL")}`,
      );
    }
    if (definition !== (await this.#definitionFor(number - 1))) this.done = number;
    await this.commit();
  }

  /** Commits the rows that statements have changed, together with the record of those statements. */
  async commit(): Promise<void> {
    if (this.#started ?? this.done !== this.committed) await this.#save(undefined);
    else await execute(this.session, "COMMIT");
  }

  /** Commits, and records that a statement which commits by itself is about to run. */
  async start(index: number, showsEffect: boolean): Promise<void> {
    await this.#save({ number: index + 1, definition: showsEffect ? await this.#definitionFor(index) : undefined });
  }

  /** Undoes what is not committed. The statement that failed counts as not run. */
  async rollBack(): Promise<void> {
    await execute(this.session, "ROLLBACK");
    this.done = this.committed;
    const row = `WHERE name = ${quoteText(this.#name)}`;
    await execute(
      this.session,
      this.done > 0 ? `UPDATE ${this.table} SET started = NULL ${row}` : `DELETE FROM ${this.table} ${row}`,
    );
    await execute(this.session, "COMMIT");
  }

  async #save(started: { number: number; definition: string | undefined } | undefined): Promise<void> {
    const count = started?.number ?? this.done;
    const values = [
      this.#name,
      this.done,
      started?.number,
      started?.definition,
      this.#checksums.slice(0, count).join(" "),
    ];
    const cells = [...values, await this.#readVariables(count)].map((value) => param(value ?? null));
    const columns = raw("name, done, started, definition, checksums, variables");
    await rowsOf(this.session, sql`REPLACE INTO ${raw(this.table)} (${columns}) VALUES (${join(cells)})`);
    await execute(this.session, "COMMIT");
    [this.committed, this.#started] = [this.done, started];
  }

  async #readVariables(count: number): Promise<string | undefined> {
    const names = [...new Set(this.#variables.slice(0, count).flat())];
    if (names.length === 0) return undefined;
    const [row = []] = await execute(
      this.session,
      `SELECT ${names.map((name) => `${name}, CHARSET(${name})`).join(", ")}`,
    );
    return names
      .map((name, index) => `${name} = ${literal(row[2 * index] ?? null, String(row[2 * index + 1]))}`)
      .join(", ");
  }

  async #definitionFor(index: number): Promise<string> {
    const object = objectOf(this.file.statements[index]?.sql ?? "");
    try {
      const [row] = object ? await execute(this.session, `SHOW CREATE ${object.kind} ${qualified(object.name)}`) : [];
      return hash(String(row).replace(/^(\) .*?) AUTO_INCREMENT=\d+/m, "$1"));
    } catch (error) {
      if (!databaseErrorOf(error)) throw error;
      return hash("missing");
    }
  }
}

/** A number has the character set `binary`. Hexadecimal text means the same in every SQL mode. */
function literal(cell: DriverValue, charset: string): string {
  if (cell === null) return "NULL";
  if (Buffer.isBuffer(cell)) return `X'${cell.toString("hex")}'`;
  return charset === "binary" ? String(cell) : `_utf8mb4 X'${Buffer.from(String(cell)).toString("hex")}'`;
}
