import { quoteText } from "../../sql";
import type { QualifiedName } from "../../../../core/model/model";
import { doBlock, qualified } from "../../../../engine/migrate/layout/text";

/** In the order in which they run. Until `renameTables`, statements use the previous names. */
export const PHASES = [
  "schemas",
  "enumLabels",
  "dropForeignKeys",
  "release",
  "makeWay",
  "renameTables",
  "renameColumns",
  "createTypes",
  "createTables",
  "retype",
  "addColumns",
  "addGenerated",
  "audit",
  "variants",
  "backfill",
  "relink",
  "tighten",
  "keys",
  "foreignKeys",
  "dropColumns",
  "dropTables",
  "dropTypes",
] as const;

type Phase = (typeof PHASES)[number];

export interface Step {
  readonly phase: Phase;
  /** In plain words, as an order without its full stop: `Add the column product.sku`. */
  readonly says: string;
  readonly sql: string;
  /** A server that still runs the previous model fails, or writes wrong values, after it. */
  readonly breaks?: boolean;
  /** What may make it fail, and what to do about that. */
  readonly caution?: string;
  /** Why no migration may hold it, and what to do. Its SQL passes only where there are no values to harm. */
  readonly refusal?: string;
  /** The stored value that it adds to a native enum, whose `modelName` is `type`. */
  readonly addsLabel?: { readonly type: string; readonly label: string };
}

/** Lines of PL/pgSQL after which nobody can change the table, and no policy can hide a row from a check. */
export function locking(table: QualifiedName): string[] {
  return [`LOCK TABLE ${qualified(table)} IN ACCESS EXCLUSIVE MODE;`, "SET LOCAL row_security = off;"];
}

/** Changes rows in one block. A deferred constraint that still waited for them would bar later changes to the table. */
export function updating(table: QualifiedName, lines: readonly string[]): string {
  return doBlock([...locking(table), "SET CONSTRAINTS ALL IMMEDIATE;", ...lines]);
}

export function failIf(query: string, message: string): string[] {
  return [`IF EXISTS (${query}) THEN`, `  RAISE EXCEPTION USING MESSAGE = ${quoteText(message)};`, "END IF;"];
}

export interface Rename {
  readonly from: string;
  readonly to: string;
}

/** The moves that carry out renames in one namespace, by way of spare names where one takes another's name. */
function movesFor<T extends Rename>(renames: readonly T[]): { rename: T; from: string; to: string }[] {
  const sources = new Set(renames.map(({ from }) => from));
  const blocked = renames.filter(({ from, to }) => from !== to && sources.has(to));
  const spare = (rename: T): string => `espalier_renaming_${blocked.indexOf(rename) + 1}`;
  return [
    ...blocked.map((rename) => ({ rename, from: rename.from, to: spare(rename) })),
    ...renames
      .filter((rename) => !blocked.includes(rename))
      .map((rename) => ({ rename, from: rename.from, to: rename.to })),
    ...blocked.map((rename) => ({ rename, from: spare(rename), to: rename.to })),
  ];
}

/** A step for each move. A move to a spare name says so. */
export function renameSteps<T extends Rename>(
  renames: readonly T[],
  step: (rename: T, from: string, to: string) => Step,
): Step[] {
  return movesFor(renames).map(({ rename, from, to }) => {
    const made = step(rename, from, to);
    return to === rename.to ? made : { ...made, says: `Move ${rename.from} aside, to free its name`, breaks: false };
  });
}
