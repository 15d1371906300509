import { v7 as timeOrderedUuid } from "uuid";
import type { EspalierError } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import type { Entity, Field } from "../../../core/model/model";
import { denied } from "../authorize/condition-tests";
import type { Change } from "../changes/change-set";
import { infoOf } from "../entity-info";
import { badInputAt, childPath } from "../paths";
import { supplies } from "../rows";
import type { WriteScope } from "../scope";
import { claimedText, emptyTexts, type Texts, toText } from "../texts";
import type { Text } from "../writer";

/** Gives new rows the defaults that the model knows of, except those that the database would give them anyway. */
export function fillDefaults(scope: WriteScope, changes: readonly Change[]): void {
  const constants = new Map<Field, Text>();
  const leftToDatabase = new Map<Entity, Texts>();
  const { mode, writer } = scope;
  for (const row of changes) {
    if (row.action !== "CREATE") continue;
    const { entity, values, links, details } = row;
    const { defaulted, version } = infoOf(entity);
    for (const field of defaulted) {
      const { name } = field;
      if (values[name] !== undefined || details?.passwords?.has(name) || details?.extras?.includes(field)) continue;
      if (links.some((link) => supplies(link, field))) continue;
      const isConstant = field.default?.kind !== "generated" && !field.encrypted;
      const isLeft = mode !== "build" && writer.traits.suppliesDefault(field);
      if (isLeft && !isConstant) continue;
      const varies = field.default?.kind === "generated" ? field.default.by === "uuid" : !isConstant;
      const deferred = varies ? scope.recording?.defer((later) => defaultText(later, row, field)) : undefined;
      const text = deferred ?? constants.get(field) ?? defaultText(scope, row, field);
      if (text === undefined) continue;
      if (isConstant) constants.set(field, text);
      const filled = isLeft ? (row.defaults = getOrCreate(leftToDatabase, entity, emptyTexts)) : values;
      filled[name] = text;
    }
    if (entity.inheritance?.kind === "variant") {
      const { discriminator, value } = entity.inheritance;
      values[discriminator.name] = toText(scope, discriminator, scope.forms.of(discriminator).parse(value), row.at);
    }
    if (version && (mode === "import" || mode === "save")) values[version.name] = details?.version;
  }
}

function defaultText(scope: WriteScope, row: Change, field: Field): Text | undefined {
  const fromBase = (json: unknown): Text => toText(scope, field, scope.forms.of(field).fromBase(json), row.at);
  switch (field.default?.kind) {
    case "generated":
      return field.default.by === "uuid" ? fromBase(timeOrderedUuid()) : undefined;
    case "value":
      return field.default.value === null ? null : fromBase(field.default.value);
    case "claim": {
      const text = claimedText(scope, field);
      if (text === undefined && field.required && scope.mode !== "save")
        throw claimMissing(scope, row, field, field.default.claim);
      return text;
    }
    default:
      return undefined;
  }
}

function claimMissing(scope: WriteScope, { entity, at }: Change, { name }: Field, claim: string): EspalierError {
  const cause = `${entity.name}.${name} comes from the claim "${claim}"`;
  if (scope.access.restricted) return denied(scope, childPath(at, name), `${cause}, which you lack.`);
  return badInputAt(childPath(at, name), `${cause}, which no token supplies here. Give it.`);
}
