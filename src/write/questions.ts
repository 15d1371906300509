import type { Statement } from "../common/sql";
import type { Row as Cells, Session } from "../database/database";
import type { Entity, Field } from "../model/model";
import type { Keys } from "../sql/write/batch";
import type { Row, Text } from "./graph";
import { primaryFields } from "./shape";
import { keyOf } from "./texts";

/** More rows than this are planned anew: a kept plan may date from when the table was small. */
const FEW_ROWS = 100;

/** A statement, and what to do with its rows. */
export interface Question {
  readonly statement: Statement;
  /** How many rows of parameters it has. */
  readonly size?: number;
  readonly answer?: (rows: readonly Cells[]) => void;
}

/** Sends the statements in one round trip, and hands out their rows in order. */
export async function ask(session: Session, questions: readonly Question[]): Promise<void> {
  if (questions.length === 0) return;
  const statements = questions.map(({ statement }) => statement);
  const answers = await session.batch(statements, { prepare: questions.every(({ size = 1 }) => size <= FEW_ROWS) });
  questions.forEach(({ answer }, index) => answer?.(answers[index] ?? []));
}

export function primaryKeys(entity: Entity, rows: readonly Row[]): Keys {
  return { fields: primaryFields(entity), texts: rows.map(keyOf) };
}

/** The item that a cell's ordinal stands for. */
export function nth<T>(items: readonly T[], ordinal: Text | number | undefined): T {
  const item = items[Math.abs(Number(ordinal)) - 1];
  if (item === undefined) throw new Error("Expected an ordinal of the statement's parameters.");
  return item;
}

/** The cells of `fields`, from the `first` cell on, by field name. */
export function textsByName(fields: readonly Field[], cells: Cells, first: number): Map<string, Text> {
  const texts = new Map<string, Text>();
  fields.forEach(({ name }, index) => texts.set(name, cells[first + index] ?? null));
  return texts;
}
