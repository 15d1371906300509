import { quoteName } from "../../sql";
import type { QualifiedName } from "../../../../core/model/model";
import type { Changes } from "../../../../engine/migrate/diff/changes";
import { staysInPlace } from "../../../../engine/migrate/diff/retype";
import { qualified, shown } from "../../../../engine/migrate/layout/text";
import { setSchema } from "./definitions";
import { moveHistory } from "./history";
import type { Step } from "./step";

interface Move {
  readonly kind: "TABLE" | "TYPE";
  readonly from: QualifiedName;
  readonly to: QualifiedName;
  readonly hasHistory?: boolean;
}

/** Renames tables and enum types, which share a namespace, and moves them between schemas. */
export function moveSteps({ tables, enums }: Changes): Step[] {
  const moves = [
    ...tables.flatMap(({ before, after }): Move | [] =>
      before ? { kind: "TABLE", from: before, to: after, hasHistory: before.hasHistory } : [],
    ),
    ...enums.pairs.flatMap((pair): Move | [] => {
      const [from, to] = [pair.before?.type, pair.after.type];
      return from && to && staysInPlace(pair, enums) ? { kind: "TYPE", from, to } : [];
    }),
  ].filter(({ from, to }) => qualified(from) !== qualified(to));

  const sources = new Set(moves.map(({ from }) => qualified(from)));
  // A move that changes both the name and the schema passes a place that may be taken.
  const indirect = moves.filter(
    ({ from, to }) => sources.has(qualified(to)) || (from.schema !== to.schema && from.name !== to.name),
  );
  const spare = (move: Move): QualifiedName => ({
    schema: move.from.schema,
    name: `espalier_renaming_${indirect.indexOf(move) + 1}`,
  });
  return [
    ...indirect.map((move) => ({
      ...step(move, move.from, spare(move)),
      says: `Move ${shown(move.from)} aside, to free its name`,
      breaks: false,
    })),
    ...moves.filter((move) => !indirect.includes(move)).map((move) => step(move, move.from, move.to)),
    ...indirect.map((move) => step(move, spare(move), move.to)),
  ];
}

function step(move: Move, from: QualifiedName, to: QualifiedName): Step {
  const statements = [
    from.schema !== to.schema && setSchema(move.kind, from, to.schema),
    from.name !== to.name &&
      `ALTER ${move.kind} ${qualified({ ...from, schema: to.schema })} RENAME TO ${quoteName(to.name)};`,
    move.hasHistory && moveHistory(from, to),
  ];
  return {
    phase: "renameTables",
    says: `Rename the ${move.kind === "TABLE" ? "table" : "enum type"} ${shown(move.from)} to ${shown(move.to)}`,
    sql: statements.filter((each) => typeof each === "string").join("\n"),
    breaks: true,
  };
}

export function schemaSteps({ tables, enums }: Changes): Step[] {
  const places = [...tables, ...enums.pairs.map(({ before, after }) => ({ before: before?.type, after: after.type }))];
  const existing = new Set([undefined, "public", ...places.map(({ before }) => before?.schema)]);
  const schemas = new Set(places.map(({ after }) => after?.schema));
  return [...schemas].flatMap((schema): Step | [] =>
    schema === undefined || existing.has(schema)
      ? []
      : {
          phase: "schemas",
          says: `Create the schema ${schema}`,
          sql: `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)};`,
        },
  );
}
