import { familyOf } from "../../core/api/members";
import { isJsonObject } from "../../core/common/json";
import type { Entity, Field } from "../../core/model/model";
import { ALWAYS } from "../plan/condition";
import { orNever } from "../plan/expressions";
import { ruledKeys } from "../plan/instances";
import type { RequestState } from "../request/request-state";
import { type Instance, instantiate, textsOf } from "./instances";
import { Loaders } from "./loaders";

// A field's resolver gets all that it needs, whoever the viewer is, and whatever the user's code left out of the row.

/** Whether the row lacks the field, or a key of it that a rule may have withheld. */
export function isMissing(request: RequestState, row: Instance, field: Field): boolean {
  return isAbsent(row, field) || absentKeys(request, row, field).length > 0;
}

/** The row with the stored values of the fields that it lacks. */
export async function withStored(
  request: RequestState,
  entity: Entity,
  row: Instance,
  fields: readonly Field[],
): Promise<Instance> {
  const { primaryKey } = entity;
  const key = fields.length > 0 && textsOf(request.runtime.forms, row, primaryKey?.fields);
  const stored = key && primaryKey && (await new Loaders(request, true).byTexts(entity, primaryKey, key));
  if (!stored) return row;

  const values = fields.map((field) => {
    const whole = stored[field.name];
    if (isAbsent(row, field)) return [field.name, whole] as const;
    const keys = absentKeys(request, row, field);
    const withheld = Object.entries(isJsonObject(whole) ? whole : {}).filter(([name]) => keys.includes(name));
    return [field.name, { ...(row[field.name] as object), ...Object.fromEntries(withheld) }] as const;
  });
  const filled = Object.fromEntries(values);
  if (!fields.some((field) => isRuled(request, field))) return Object.assign(row, filled);
  // `ctx.load` gives this same instance to later callers, who must not find the withheld values in it.
  const properties = { ...Object.getOwnPropertyDescriptors(row), ...Object.getOwnPropertyDescriptors(filled) };
  return Object.defineProperties(instantiate(request.runtime, entity), properties);
}

function isAbsent(row: Instance, { name, password }: Field): boolean {
  return !(name in row && (password || row[name] !== undefined));
}

function absentKeys(request: RequestState, row: Instance, field: Field): string[] {
  const names = request.restricted && familyOf(field) === "json" ? ruledKeys(request.planning(), field) : [];
  const json = names.length > 0 ? row[field.name] : undefined;
  return isJsonObject(json) ? names.map(({ name }) => name).filter((name) => !Object.hasOwn(json, name)) : [];
}

function isRuled(request: RequestState, field: Field): boolean {
  const context = request.planning();
  return orNever(() => context.access.member(field, "READ")) !== ALWAYS || ruledKeys(context, field).length > 0;
}
