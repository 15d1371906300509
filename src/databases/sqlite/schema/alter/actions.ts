// The actions of ALTER TABLE, each as an edit of the table's definition. docs/migrations.md lists them.

import { isKeyword } from "../../../portable/schema/tokens";
import { quoteName } from "../../../portable/sql";
import { strictType } from "../ddl";
import {
  clausesOf,
  columnOf,
  columnText,
  listedNames,
  startsConstraint,
  type Clause,
  type Column,
  type TableDefinition,
} from "./definition";
import { nameOf, parenthesized, readerOf, sameName, textOf, wordsOf, type Word, type WordReader } from "./words";

export interface TableEdit {
  readonly table: string;
  readonly definition: TableDefinition;
  /** For each column that gets a new type, the expression that gives its values. Undefined keeps them as they are. */
  readonly retyped: Map<string, string | undefined>;
}

/** Returns the action as SQLite itself takes it, if some version does so without changing stored rows. */
export function applyAction(edit: TableEdit, words: readonly Word[]): string | undefined {
  const { definition } = edit;
  const action = readerOf(words);
  if (action.skip("ADD")) return add(definition, action);
  if (action.skip("ALTER")) return alterColumn(edit, action);
  if (action.skip("DROP CONSTRAINT")) {
    const isOptional = action.skip("IF EXISTS");
    const name = action.name();
    definition.remove(named(edit, name, isOptional));
    return `DROP CONSTRAINT ${quoteName(name)}`;
  }
  if (action.skip("RENAME CONSTRAINT")) {
    const clauses = named(edit, action.name(), false);
    action.skip("TO");
    const name = wordsOf(` ${quoteName(action.name())}`);
    for (const clause of clauses) clause.label = [...clause.label.slice(0, 1), ...name];
  } else if (action.skip("DROP PRIMARY KEY")) definition.remove(primaryKeys(definition));
  else if (action.skip("DROP FOREIGN KEY")) definition.remove(foreignKeys(definition, action.rest, true));
  else if (action.skip("REPLACE")) replaceKey(edit, action);
  else throw unknownAction(words);
  return undefined;
}

function unknownAction(words: readonly Word[]): Error {
  return new Error(`ALTER TABLE cannot do this on SQLite: ${textOf(words).trim()}`);
}

/** Words of a migration, set on a line of their own. */
function onNewLine(words: readonly Word[]): Word[] {
  return wordsOf(`\n  ${textOf(words).trim()}`);
}

function typeIn({ isStrict }: TableDefinition, type: readonly Word[]): readonly Word[] {
  const text = textOf(type).trim();
  return isStrict && !/^(any|int|integer|real|text|blob)$/i.test(text) ? wordsOf(` ${strictType(text)}`) : type;
}

function add(definition: TableDefinition, action: WordReader): string | undefined {
  if (!startsConstraint(action.rest[0])) {
    action.skip("COLUMN");
    const column = columnOf(onNewLine(action.rest));
    column.type = typeIn(definition, column.type);
    definition.columns.push(column);
    return `ADD COLUMN ${columnText(column)}`;
  }
  const clauses = clausesOf(onNewLine(action.rest));
  definition.constraints.push(...clauses);
  return clauses.every(({ kind }) => kind === "CHECK") ? `ADD ${textOf(action.rest)}` : undefined;
}

function named({ table, definition }: TableEdit, name: string, isOptional: boolean): Clause[] {
  const found = definition.find(({ label }) => label.length > 0 && sameName(nameOf(label[1]), name));
  if (found.length === 0 && !isOptional) throw new Error(`The table ${table} has no constraint ${name}.`);
  return found;
}

function alterColumn(edit: TableEdit, action: WordReader): string | undefined {
  const { table, definition } = edit;
  action.skip("COLUMN");
  const isOptional = action.skip("IF EXISTS");
  const name = action.name();
  const column = definition.column(name);
  if (!column && isOptional) return undefined;
  if (!column) throw new Error(`The table ${table} has no column ${name}.`);

  const words = action.rest;
  const set = (kinds: readonly string[], sql = ""): void => {
    column.clauses = [...column.clauses.filter(({ kind }) => !kinds.includes(kind)), ...clausesOf(wordsOf(sql))];
  };
  if (action.skip("TYPE")) retype(edit, column, action.rest);
  else if (action.skip("SET DEFAULT")) set(["DEFAULT"], ` DEFAULT${textOf(action.rest)}`);
  else if (action.skip("DROP DEFAULT")) set(["DEFAULT"]);
  else if (action.skip("DROP EXPRESSION")) set(["GENERATED"]);
  else if (action.skip("ADD AUTOINCREMENT")) addAutoincrement(edit, column);
  else if (action.skip("DROP AUTOINCREMENT")) dropAutoincrement(definition);
  else {
    if (action.skip("DROP NOT NULL")) set(["NOT"]);
    else if (!action.skip("SET NOT NULL")) throw unknownAction(words);
    else if (!column.clauses.some(({ kind }) => kind === "NOT")) set(["NULL"], " NOT NULL");
    return `ALTER COLUMN ${quoteName(name)}${textOf(words)}`;
  }
  return undefined;
}

function retype({ definition, retyped }: TableEdit, column: Column, words: readonly Word[]): void {
  const using = words.findIndex((word) => isKeyword(word, "USING"));
  column.type = typeIn(definition, using < 0 ? words : words.slice(0, using));
  retyped.set(column.name, using < 0 ? undefined : textOf(words.slice(using + 1)));
}

function primaryKeys(definition: TableDefinition): Clause[] {
  return definition.find(({ kind }) => kind === "PRIMARY");
}

function dropAutoincrement(definition: TableDefinition): void {
  for (const key of primaryKeys(definition)) key.body = key.body.filter((word) => !isKeyword(word, "AUTOINCREMENT"));
}

function addAutoincrement({ table, definition }: TableEdit, column: Column): void {
  const [key] = primaryKeys(definition);
  const [first = "", ...others] = key ? definition.keyColumns(key) : [];
  if (!key || others.length > 0 || !sameName(first, column.name))
    throw new Error(`SQLite can number ${table}.${column.name} only if that column alone is the primary key.`);
  dropAutoincrement(definition);
  if (!/^\s*integer$/i.test(textOf(column.type))) column.type = wordsOf(" integer");
  const end = column.clauses.includes(key) ? key.body.length : key.body.findLastIndex((word) => isKeyword(word, ")"));
  key.body = key.body.toSpliced(end, 0, ...wordsOf(" AUTOINCREMENT"));
}

/** The parts of a foreign key after its own columns. */
function referenceOf(words: readonly Word[]): { target: string; options: readonly Word[] } {
  const [target, ...rest] = words.slice(words.findIndex((word) => isKeyword(word, "REFERENCES")) + 1);
  return { target: nameOf(target), options: isKeyword(rest[0], "(") ? parenthesized(rest).rest : rest };
}

/** The keys on the columns that `words` list. Those to the same table are preferred, or with `sameTarget` required. */
function foreignKeys(definition: TableDefinition, words: readonly Word[], sameTarget: boolean): Clause[] {
  const wanted = listedNames(words);
  const onColumns = definition
    .find(({ kind }) => kind === "FOREIGN")
    .filter((key) => {
      const columns = definition.keyColumns(key);
      return columns.length === wanted.length && wanted.every((a) => columns.some((b) => sameName(a, b)));
    });
  if (!words.some((word) => isKeyword(word, "REFERENCES"))) return onColumns;
  const toTarget = onColumns.filter(({ body }) => sameName(referenceOf(body).target, referenceOf(words).target));
  return sameTarget || toTarget.length > 0 || onColumns.length > 1 ? toTarget : onColumns;
}

/** The new key keeps the name of the old one, and each option that it does not state itself. */
function replaceKey({ definition }: TableEdit, action: WordReader): void {
  const words = action.rest;
  const isPrimary = action.startsWith("PRIMARY KEY");
  if (!isPrimary && !action.startsWith("FOREIGN KEY")) throw unknownAction(words);
  const replaced = isPrimary ? primaryKeys(definition) : foreignKeys(definition, words, false);
  const [old] = replaced;
  const kept = !old ? [] : isPrimary ? conflictClause(old.body) : keptOptions(old.body, words);
  const sql = [old?.label ?? [], words, kept].map((part) => textOf(part).trim()).filter((text) => text !== "");
  definition.remove(replaced);
  definition.constraints.push(...clausesOf(wordsOf(`\n  ${sql.join(" ")}`)));
}

function conflictClause(words: readonly Word[]): readonly Word[] {
  const start = words.findIndex((word) => isKeyword(word, "ON"));
  return start < 0 ? [] : words.slice(start, start + 3);
}

function keptOptions(old: readonly Word[], next: readonly Word[]): readonly Word[] {
  const { options } = referenceOf(old);
  const deleteIn = (words: readonly Word[]): number => words.findIndex((word) => isKeyword(word, "DELETE"));
  const at = deleteIn(options);
  if (at < 0 || deleteIn(next) < 0) return options;
  return options.toSpliced(at - 1, isKeyword(options[at + 1], "SET", "NO") ? 4 : 3);
}
