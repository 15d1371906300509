import { v7 as timeOrderedUuid } from "uuid";
import { isIdentity } from "../../api/write/writable";
import { groupBy } from "../../common/group-by";
import type { Field } from "../../model/model";
import { nextKeysStatement, passKeyStatement } from "../../sql/write/transaction";
import { denied } from "./rules";
import { holds, real, type Graph, type Row, type Text } from "../graph";
import { hookedEntities } from "../hooks-of";
import { badInputAt, inside } from "../place";
import { ask, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { baseOf, shapeOf } from "../shape";
import { claimedText, supplies, toText } from "../texts";

/** Gives new rows the values that the model knows of. The others are PostgreSQL's to make. */
export function fillDefaults({ scope, rows, purpose }: Graph): void {
  const constants = new Map<Field, Text>();
  for (const row of rows) {
    if (row.state !== "absent") continue;
    const { entity, values, links, more } = row;
    const { defaulted, version } = shapeOf(entity);
    for (const field of defaulted) {
      if (values.has(field.name) || more?.passwords?.has(field.name) || more?.named?.includes(field)) continue;
      if (links.some((link) => supplies(link, field))) continue;
      const text = constants.get(field) ?? defaultText(scope, row, field);
      if (text === undefined) continue;
      values.set(field.name, text);
      if (field.default?.kind !== "generated" && !field.encrypted) constants.set(field, text);
    }
    if (entity.inheritance?.kind === "variant") {
      const { discriminator, value } = entity.inheritance;
      const property = scope.forms.of(discriminator).parse(value);
      values.set(discriminator.name, toText(scope, discriminator, property, row.at));
    }
    if (version && purpose === "import" && more?.version !== undefined) values.set(version.name, more.version);
  }
}

function defaultText(scope: WriteScope, row: Row, field: Field): Text | undefined {
  const { forms, access } = scope;
  switch (field.default?.kind) {
    case "generated":
      return field.default.by === "uuid"
        ? toText(scope, field, forms.of(field).fromBase(timeOrderedUuid()), row.at)
        : undefined;
    case "value":
      return field.default.value === null
        ? null
        : toText(scope, field, forms.of(field).fromBase(field.default.value), row.at);
    case "claim": {
      const text = claimedText(scope, field);
      if (text !== undefined || !field.required) return text;
      const [at, cause] = [
        inside(row.at, field.name),
        `${row.entity.name}.${field.name} comes from the claim "${field.default.claim}"`,
      ];
      throw access.restricted
        ? denied(scope, at, `${cause}, which you lack.`)
        : badInputAt(at, `${cause}, which no token supplies here. Give it.`);
    }
    default:
      return undefined;
  }
}

/**
 * Draws identity keys ahead, in input order, for the tables where others need them: then parents and children go in
 * together. Where the sequence cannot be reached, the inserts make the keys, one level after another.
 */
export async function drawKeys(graph: Graph): Promise<void> {
  const fresh = graph.rows.filter((row) => row.state === "absent");
  const hooked = hookedEntities(graph, "beforeWrite");
  const questions: Question[] = [];
  for (const [entity, rows] of groupBy(fresh, (row) => baseOf(row.entity))) {
    const field = entity.primaryKey?.fields.find(isIdentity);
    if (!field) continue;
    const given = rows.flatMap(({ values }) => values.get(field.name) ?? []).map(BigInt);
    if (given.length > 0)
      questions.push({
        statement: passKeyStatement(
          field,
          given.reduce((a, b) => (a > b ? a : b)),
        ),
      });
    const keyless = rows.filter(
      ({ values, links }) => !values.has(field.name) && !links.some((link) => supplies(link, field)),
    );
    if (keyless.length === 0 || !(hooked.size > 0 || goInApart(keyless) || areLinkedTo(graph, keyless))) continue;
    questions.push({
      statement: nextKeysStatement(field, keyless.length),
      answer: ([cells]) => {
        const json = cells?.[0];
        const keys = json ? (JSON.parse(json) as string[]) : [];
        keys.forEach((key, index) => keyless[index]?.values.set(field.name, key));
      },
    });
  }
  await ask(graph.scope.session, questions);
}

function areLinkedTo({ rows }: Graph, targets: readonly Row[]): boolean {
  const all = new Set(targets);
  return rows.some(({ links }) => links.some((link) => holds(link) && link.target && all.has(real(link.target))));
}

function goInApart(rows: readonly Row[]): boolean {
  return new Set(rows.map(insertKind)).size > 1;
}

/** Rows can share an INSERT if they leave the same fields to PostgreSQL. */
export function insertKind({ entity, values }: Row): string {
  let kind = entity.name;
  for (const { name } of shapeOf(entity).madeInSql) if (values.has(name)) kind += ` ${name}`;
  return kind;
}
