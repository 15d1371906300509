// Tells from its text what a statement of a migration does, also inside a DO block. It knows the common forms of DDL.
// Anything else, such as SQL that is put together at run time, has no effects here.

import type { QualifiedName } from "../../../core/model/model";
import type { ChangedColumn, ScriptFile } from "../../../engine/migrate/schema-dialect";
import type { Token } from "../../common/tokens";
import { nextToken, unquote } from "./tokens";

/** The modes that block writes, from the weakest to the strongest. */
export const LOCK_MODES = ["SHARE", "SHARE ROW EXCLUSIVE", "EXCLUSIVE", "ACCESS EXCLUSIVE"] as const;

export interface LockEffect {
  readonly kind: "lock";
  /** An index stands for its table. */
  readonly table: QualifiedName;
  readonly mode: (typeof LOCK_MODES)[number];
  /** Dropping or rebuilding a foreign key locks its other table too. These say which keys the statement touches. */
  readonly keys?: { readonly named?: string; readonly onColumn?: string; readonly all?: true };
}

export type Effect =
  | LockEffect
  | ({ readonly kind: "change" } & ChangedColumn)
  | { readonly kind: "createIndex"; readonly table: QualifiedName; readonly name: string }
  | { readonly kind: "createSchema"; readonly name: string; readonly ifNotExists: boolean }
  /** Of a table or a type. Without `to`, it is dropped. */
  | { readonly kind: "move"; readonly from: QualifiedName; readonly to?: QualifiedName }
  /** Without `arguments`, the trigger is dropped. */
  | { readonly kind: "trigger"; readonly table: QualifiedName; readonly name: string; readonly arguments?: string[] }
  | { readonly kind: "createEnum"; readonly type: QualifiedName; readonly values: string[] }
  | { readonly kind: "addEnumValue"; readonly type: QualifiedName; readonly value: string; readonly before?: string }
  | { readonly kind: "renameEnumValue"; readonly type: QualifiedName; readonly from: string; readonly to: string };

export function changedColumns({ statements }: ScriptFile): ChangedColumn[] {
  return statements.flatMap(({ sql }) => effectsOf(sql)).filter((effect) => effect.kind === "change");
}

export function effectsOf(sql: string): Effect[] {
  if (!/^(ALTER|CREATE|DO|DROP|LOCK|TRUNCATE|UPDATE)\b/i.test(sql)) return [];
  const reader = new EffectReader();
  const isBlock = /^DO/i.test(sql);
  const text = reader.normalize(sql, isBlock);
  const statements = isBlock ? text.split(" ;").map((part) => part.replace(BEFORE_STATEMENT, "").trim()) : [text];
  return statements.flatMap((statement) => reader.read(statement.slice(0, MAX_LENGTH)));
}

/** A statement this long holds data, on which a regular expression could run out of stack. */
const MAX_LENGTH = 500_000;

/** What PL/pgSQL may have between a semicolon and the next statement. */
const BEFORE_STATEMENT = /^.*? (?:begin|then|else|loop)(?= (?:alter|create|drop|lock|truncate|update) )/;

const PLACEHOLDERS: Readonly<Record<string, string>> = {
  NAME: String.raw`(?:"\d+|[\p{L}_]\S*)`,
  TABLE: String.raw`(?:"\d+|[\p{L}_]\S*)(?: \. (?:"\d+|[\p{L}_]\S*))?`,
  TEXT: String.raw`'\d+`,
};

/** A pattern for normalized SQL, in which NAME, TABLE and TEXT stand for a name, a qualified name and a string. */
function pattern(source: string, flags = ""): RegExp {
  return new RegExp(
    source.replace(/NAME|TABLE|TEXT/g, (key) => PLACEHOLDERS[key] ?? key),
    `u${flags}`,
  );
}

const ALTER_TABLE = pattern("^alter table (?:if exists )?(?:only )?(TABLE) (.*)");
const CREATE_INDEX = pattern(
  "^create (?:unique )?index (concurrently )?(?:if not exists )?(?:(NAME) )?on (?:only )?(TABLE)",
);
const CREATE_TRIGGER = pattern("^create (?:or replace )?(?:constraint )?trigger (NAME) .*? on (TABLE) (.*)");
const ON_TABLE = pattern("^(?:create|alter|drop) (policy|trigger) (?:if exists )?(NAME) on (TABLE)");
const SEVERAL_TABLES = pattern(
  "^(drop table|drop index(?! concurrently)|truncate|lock) (?:table |if exists )?((?:only )?TABLE(?: , (?:only )?TABLE)*)(?: in (.*) mode)?",
);
const UPDATE = pattern("^update (?:only )?(TABLE) (?:(?:as )?NAME )?set (.*)");
const CREATE_SCHEMA = pattern("^create schema (if not exists )?(NAME)$");
const TYPE = pattern("^(?:create|alter) type (TABLE) (as enum|add value|rename value|rename to) (.*)");
const REFERENCES = pattern(" (references|partition of) (TABLE)", "g");
const COLUMN_ACTION = pattern(
  "^(add|alter|drop|rename) (?!(?:constraint|primary|unique|foreign|check|exclude|to) )(?:column )?(?:if (?:not )?exists )?(NAME)(?: to (NAME)$)?(.*)",
);
const DROP_CONSTRAINT = pattern("^drop constraint (?:if exists )?(NAME)");
const ASSIGNMENT = pattern("^(NAME) =");

/** The actions of ALTER TABLE that let reads and writes go on, and those that block only writes. */
const BLOCKS_NOTHING =
  /^(validate constraint|(re)?set \(|cluster on|set without cluster|attach partition|detach .* (concurrently|finalize)$|alter (column )?\S+ (set statistics|(re)?set \())/;
const BLOCKS_WRITES = /^(add (constraint \S+ )?foreign key|(enable|disable) (replica |always )?trigger)/;

class EffectReader {
  readonly #quoted: Token[] = [];

  /** Joins the tokens with spaces. Words are in lower case, and a quoted token becomes its quote and a number. */
  normalize(sql: string, isBlock: boolean): string {
    const parts: string[] = [];
    for (let token = nextToken(sql, 0); token; token = nextToken(sql, token.end)) {
      const { kind, text } = token;
      if (kind === "comment") continue;
      const isCode =
        isBlock &&
        kind === "string" &&
        /(^| )(do|plpgsql|execute( (concat|format) \()?)$/.test(parts.slice(-3).join(" "));
      if (isCode) parts.push(";", this.normalize(unquote(token), true), ";");
      else if (kind === "word" || kind === "symbol")
        parts.push(text.replace(/[A-Z]+/g, (upper) => upper.toLowerCase()));
      else parts.push(`${kind === "name" ? '"' : "'"}${this.#quoted.push(token) - 1}`);
    }
    return parts.join(" ");
  }

  read(text: string): Effect[] {
    const when = (form: RegExp, effects: (...groups: string[]) => Effect[]): Effect[] => {
      const groups: (string | undefined)[] | undefined = form.exec(text)?.slice(1);
      return groups ? effects(...groups.map((group) => group ?? "")) : [];
    };
    return [
      ...when(ALTER_TABLE, (table, actions) =>
        listItems(actions).flatMap((each) => this.#alter(this.#table(table), each)),
      ),
      ...when(/^(?:create|alter) (?:unlogged )?table /, () =>
        [...text.matchAll(REFERENCES)].map(([, how, table = ""]) =>
          lock(this.#table(table), how === "references" ? "SHARE ROW EXCLUSIVE" : "ACCESS EXCLUSIVE"),
        ),
      ),
      ...when(CREATE_INDEX, (concurrently, name, table) => [
        ...(concurrently ? [] : [lock(this.#table(table), "SHARE")]),
        ...(name ? [{ kind: "createIndex", table: this.#table(table), name: this.#value(name) } as const] : []),
      ]),
      ...when(CREATE_TRIGGER, (name, table, rest) => [
        lock(this.#table(table), "SHARE ROW EXCLUSIVE"),
        { kind: "trigger", table: this.#table(table), name: this.#value(name), arguments: this.#strings(rest) },
      ]),
      ...when(ON_TABLE, (_object, name, table) => [
        lock(this.#table(table)),
        ...when(/^drop trigger /, () => [{ kind: "trigger", table: this.#table(table), name: this.#value(name) }]),
      ]),
      ...when(SEVERAL_TABLES, (command, tables, mode) =>
        listItems(tables).flatMap((each) => this.#wholeTable(command, this.#table(each.replace(/^only /, "")), mode)),
      ),
      ...when(UPDATE, (table, assignments) =>
        listItems(assignments).flatMap((each): Effect | [] => {
          const column = ASSIGNMENT.exec(each)?.[1];
          return column ? { kind: "change", table: this.#table(table), column: this.#value(column) } : [];
        }),
      ),
      ...when(CREATE_SCHEMA, (guard, name) => [
        { kind: "createSchema", name: this.#value(name), ifNotExists: !!guard },
      ]),
      ...when(TYPE, (type, action, rest) => this.#changeType(this.#table(type), action, rest)),
    ];
  }

  #alter(table: QualifiedName, action: string): Effect[] {
    if (BLOCKS_NOTHING.test(action)) return [];
    if (BLOCKS_WRITES.test(action)) return [lock(table, "SHARE ROW EXCLUSIVE")];
    if (action.startsWith("rename to ")) {
      const to = { ...table, name: this.#value(action.slice("rename to ".length)) };
      return [lock(table), { kind: "change", table }, { kind: "change", table: to }, { kind: "move", from: table, to }];
    }
    const constraint = DROP_CONSTRAINT.exec(action)?.[1];
    if (constraint) return [{ ...lock(table), keys: { named: this.#value(constraint) } }];
    const [, verb, name, newName, rest = ""] = COLUMN_ACTION.exec(action) ?? [];
    if (name === undefined) return [lock(table)];
    const touchesKeys = verb === "drop" || (verb === "alter" && /^ (set data )?type /.test(rest));
    return [
      { ...lock(table), keys: touchesKeys ? { onColumn: this.#value(name) } : undefined },
      ...[name, newName].flatMap((each): Effect | [] =>
        each ? { kind: "change", table, column: this.#value(each) } : [],
      ),
    ];
  }

  #wholeTable(command: string, table: QualifiedName, modeText: string): Effect[] {
    if (command === "drop table")
      return [
        { ...lock(table), keys: { all: true } },
        { kind: "change", table },
        { kind: "move", from: table },
      ];
    const mode = modeText ? LOCK_MODES.find((each) => each === modeText.toUpperCase()) : "ACCESS EXCLUSIVE";
    return mode ? [lock(table, mode)] : [];
  }

  #changeType(type: QualifiedName, action: string, rest: string): Effect[] {
    const values = this.#strings(rest);
    const [first = "", second] = values;
    if (action === "as enum") return [{ kind: "createEnum", type, values }];
    if (action === "rename to") return [{ kind: "move", from: type, to: { ...type, name: this.#value(rest) } }];
    if (action === "rename value") return [{ kind: "renameEnumValue", type, from: first, to: second ?? first }];
    return [{ kind: "addEnumValue", type, value: first, before: rest.includes(" before ") ? second : undefined }];
  }

  #value(part: string): string {
    const token = /^["']/.test(part) ? this.#quoted[Number(part.slice(1))] : undefined;
    return token ? unquote(token) : part;
  }

  #table(text: string): QualifiedName {
    const [first = "", second] = text.split(" . ").map((part) => this.#value(part));
    return second === undefined ? { name: first } : { schema: first, name: second };
  }

  #strings(text: string): string[] {
    return (text.match(/'\d+/g) ?? []).map((part) => this.#value(part));
  }
}

function lock(table: QualifiedName, mode: LockEffect["mode"] = "ACCESS EXCLUSIVE"): LockEffect {
  return { kind: "lock", table, mode };
}

/** Cuts normalized SQL at the commas outside parentheses and brackets. */
function listItems(text: string): string[] {
  const items: string[][] = [[]];
  let depth = 0;
  for (const part of text.split(" ")) {
    if (part === "(" || part === "[") depth++;
    if (part === ")" || part === "]") depth--;
    if (part === "," && depth === 0) items.push([]);
    else items.at(-1)?.push(part);
  }
  return items.map((parts) => parts.join(" "));
}
