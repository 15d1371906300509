import { v7 as timeOrderedUuid } from "uuid";
import type { EspalierError } from "../../common/errors";
import type { Field } from "../../model/model";
import type { Graph, Row, Text } from "../graph";
import { badInputAt, inside } from "../place";
import type { WriteScope } from "../scope";
import { shapeOf } from "../shape";
import { claimedText, supplies, toText } from "../texts";
import { denied } from "./ruled-members";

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
  const fromBase = (json: unknown): Text => toText(scope, field, scope.forms.of(field).fromBase(json), row.at);
  switch (field.default?.kind) {
    case "generated":
      return field.default.by === "uuid" ? fromBase(timeOrderedUuid()) : undefined;
    case "value":
      return field.default.value === null ? null : fromBase(field.default.value);
    case "claim": {
      const text = claimedText(scope, field);
      if (text === undefined && field.required) throw claimMissing(scope, row, field, field.default.claim);
      return text;
    }
    default:
      return undefined;
  }
}

function claimMissing(scope: WriteScope, { entity, at }: Row, { name }: Field, claim: string): EspalierError {
  const cause = `${entity.name}.${name} comes from the claim "${claim}"`;
  if (scope.access.restricted) return denied(scope, inside(at, name), `${cause}, which you lack.`);
  return badInputAt(inside(at, name), `${cause}, which no token supplies here. Give it.`);
}
