import { createHash } from "node:crypto";
import { SetupError } from "../../../../core/common/errors";
import { didYouMean } from "../../../../core/common/suggest";
import type { QualifiedName } from "../../../../core/model/model";
import { splitScript, type ScriptStatement } from "./script";

const FORMAT = "1";

/** What Espalier's own comments say about a file. */
export interface Marks {
  /** The digests of the structure before and after it. Only a file that Espalier wrote has them. */
  readonly layout?: { readonly from: string; readonly to: string };
  /** The fingerprint of the layout that it was written for. */
  readonly startsAt?: string;
  /** What `--drop` named. */
  readonly drops?: readonly string[];
  /** What a baseline creates. Where that exists, it counts as applied. */
  readonly adopts?: readonly Adopted[];
}

const ADOPTED_KINDS = ["table", "column", "constraint", "label"] as const;

/** A table, or the `part` of a table or of an enum type. */
export interface Adopted extends QualifiedName {
  readonly kind: (typeof ADOPTED_KINDS)[number];
  readonly part?: string;
}

export interface Migration extends Marks {
  /** The file's name. */
  readonly name: string;
  readonly checksum: string;
  readonly transactional: boolean;
  readonly statements: readonly ScriptStatement[];
}

export function marksText({ layout, startsAt, drops = [], adopts = [] }: Marks): string {
  return [
    `format ${FORMAT}`,
    ...(layout ? [`layout ${layout.from} ${layout.to}`] : []),
    ...(startsAt === undefined ? [] : [`starts-at ${startsAt}`]),
    ...drops.map((name) => `drop ${JSON.stringify(name)}`),
    ...adopts.map((object) => `baseline ${JSON.stringify(object)}`),
  ]
    .map((line) => `-- espalier:${line}`)
    .join("\n");
}

const MARKS = ["format", "layout", "starts-at", "drop", "baseline", "no-transaction"];

export function parseMigration(name: string, content: string): Migration {
  // A checkout may change line ends, which must change neither the checksum nor a text that spans lines.
  const text = content.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  const { statements, comments } = splitScript(text);
  const marks = comments.flatMap((comment) => {
    const [, mark, value = ""] = /^espalier:\s*(\S*)\s*(.*)/s.exec(comment) ?? [];
    return mark === undefined ? [] : { mark, value };
  });
  const valuesOf = (wanted: string): string[] => marks.filter(({ mark }) => mark === wanted).map(({ value }) => value);
  const fail = (cause: string): never => {
    throw new SetupError(`migrations/${name} ${cause}`);
  };

  const [format = FORMAT] = valuesOf("format");
  if (format !== FORMAT) fail(`has format ${format}, and this Espalier reads format ${FORMAT}. Upgrade Espalier.`);
  for (const { mark } of marks.filter((each) => !MARKS.includes(each.mark))) {
    fail(`has the unknown mark "espalier:${mark}". ${didYouMean(mark, MARKS) ?? "Remove it."}`);
  }
  const json = <T>(mark: string, isValid: (value: unknown) => value is T): T[] =>
    valuesOf(mark).map((value) => {
      const parsed = parseOrUndefined(value);
      return isValid(parsed) ? parsed : fail(`has a damaged "espalier:${mark}" line. Restore it from version control.`);
    });

  const [from, to] = valuesOf("layout")[0]?.split(/\s+/) ?? [];
  const transactional = valuesOf("no-transaction").length === 0;
  return {
    name,
    checksum: createHash("sha256").update(text.trimEnd()).digest("hex"),
    transactional,
    statements: transactional ? withoutTransaction(statements, fail) : statements,
    layout: from !== undefined && to !== undefined ? { from, to } : undefined,
    startsAt: valuesOf("starts-at")[0],
    drops: json("drop", (value) => typeof value === "string"),
    adopts: json("baseline", isAdopted),
  };
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function isAdopted(value: unknown): value is Adopted {
  if (typeof value !== "object" || value === null || !("kind" in value && "name" in value)) return false;
  return (
    ADOPTED_KINDS.some((kind) => kind === value.kind) && Object.values(value).every((each) => typeof each === "string")
  );
}

const TRANSACTION_CONTROL =
  /^(BEGIN|START\s+TRANSACTION|COMMIT|END|ABORT|PREPARE\s+TRANSACTION|ROLLBACK(?!\s+((WORK|TRANSACTION)\s+)?TO\b))\b/i;

/** A BEGIN and a COMMIT around the whole file ask for what it gets anyway. */
function withoutTransaction(
  statements: readonly ScriptStatement[],
  fail: (cause: string) => never,
): readonly ScriptStatement[] {
  const wrapped =
    /^(BEGIN|START)\b/i.test(statements[0]?.sql ?? "") && /^(COMMIT|END)\b/i.test(statements.at(-1)?.sql ?? "");
  const inner = wrapped ? statements.slice(1, -1) : statements;
  const control = inner.find(({ sql }) => TRANSACTION_CONTROL.test(sql));
  if (!control) return inner;
  return fail(
    `begins or ends a transaction on line ${control.line}. Split the file there, or mark it with "-- espalier:no-transaction".`,
  );
}
