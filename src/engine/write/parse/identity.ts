// Decides which row an input object means: a new one, a stored one, or whichever its key turns out to be.

import { allKeys, lookupKeys } from "../../../core/api/members";
import { matchName, isIdentity } from "../../../core/api/writable";
import { getOrCreate, isOrdinaryObject } from "../../../core/common/util";
import { hasField } from "../../../core/model/fields";
import type { Entity, Field, Key, OwnerRelation } from "../../../core/model/model";
import { tenantRelation } from "../../../core/model/tenants";
import { infoOf, isClaimed } from "../entity-info";
import { badInputAt, childPath, type Path, withPath } from "../paths";
import type { WriteScope } from "../scope";
import { claimedText } from "../texts";
import type { RowIdentity } from "./input";
import { isPromise } from "node:util/types";
import { isJsonObject } from "../../../core/common/json";

export type InputObject = Readonly<Record<string, unknown>>;

/** GraphQL has checked a client's input, but nothing has checked what the user's code passes. */
export function objectAt(value: unknown, at: Path, what: () => string): InputObject {
  if (isJsonObject(value) && isOrdinaryObject(value)) return value;
  if (isPromise(value)) throw badInputAt(at, "This is a promise. Await it first.");
  throw badInputAt(at, `Expected an object here: ${what()}.`);
}

export function listAt(value: unknown, at: Path): readonly unknown[] {
  if (Array.isArray(value)) return value as unknown[];
  throw badInputAt(at, "Expected a list here.");
}

/** Reads an own property. One that is undefined or only inherited counts as left out. */
export function entry(input: InputObject, name: string): unknown {
  return Object.hasOwn(input, name) ? input[name] : undefined;
}

export function givenNames(input: InputObject): string[] {
  return Object.keys(input).filter((name) => input[name] !== undefined);
}

/** An input object, and its place in the input. */
export interface InputNode {
  readonly entity: Entity;
  readonly input: InputObject;
  readonly at: Path;
  /** Under a create, collections are lists; under an update they say what to do. */
  readonly under: "create" | "update";
  /** The link to the object that encloses it. */
  readonly implied: OwnerRelation | undefined;
  /** The object that encloses it has a tenant, which is then its own too. */
  readonly inTenant?: boolean;
}

export function nodeOf(
  entity: Entity,
  value: unknown,
  at: Path,
  under: InputNode["under"],
  implied?: OwnerRelation,
): InputNode {
  return { entity, input: objectAt(value, at, () => `the fields of one ${entity.name}`), at, under, implied };
}

/** Marks a nested object with `_match` that must name a row, and never creates one. */
export const LINK_ONLY = Symbol("link only");

export const CREATE: RowIdentity = { intent: "create" };

/** Decides whether a nested object creates, links, updates or upserts, as the table in docs/writing.md says. */
export function nestedIdentity(scope: WriteScope, node: InputNode): RowIdentity {
  const { entity, input, at, under, implied } = node;
  const match = entry(input, "_match") ?? undefined;
  if (match !== undefined) {
    const key = keyNamed(scope, entity, match, childPath(at, "_match"));
    return matchIdentity(scope, node, key, LINK_ONLY in input ? "find" : "findOrCreate");
  }
  const fields = entity.primaryKey?.fields;
  if (!fields?.every((field) => sourceOf(scope, node, field))) return CREATE;
  const sources = fields.map((field) => sourceOf(scope, node, field));
  const alone = givenNames(input).every((name) => name === "_match" || sources.includes(name));
  // With the enclosing row as part of its key, this is the only place where such a row can be created.
  const dependent = implied?.fields.every((field) => hasField(fields, field)) ?? false;
  const generated = fields.find((field) => field.default?.kind === "generated");
  const mustExist =
    (alone && !dependent && sources.some((name) => name !== SUPPLIED)) ||
    (generated !== undefined && scope.mode !== "import" && (under === "update" || isIdentity(generated)));
  return identified(scope, node, fields, mustExist ? "find" : "findOrCreate", false);
}

/** Identifies a row of a bulk create. Two objects with the same primary key are the same row. */
export function createIdentity(scope: WriteScope, node: InputNode): RowIdentity {
  const fields = node.entity.primaryKey?.fields;
  const keyed = fields?.every((field) => sourceOf(scope, node, field));
  return fields && keyed ? identified(scope, node, fields, "create", false) : CREATE;
}

export function matchIdentity(
  scope: WriteScope,
  node: InputNode,
  key: Key,
  intent: RowIdentity["intent"] = "findOrCreate",
): RowIdentity {
  for (const field of key.fields) {
    if (sourceOf(scope, node, field)) continue;
    const message = `Matching this ${node.entity.name} by ${matchName(key)} needs a value for ${field.name}.`;
    throw badInputAt(childPath(node.at, field.name), message);
  }
  return identified(scope, node, key.fields, intent, true);
}

/** Identifies a row by a mutation's arguments or a `KeyInput`, which hold exactly one whole key. */
export function keyIdentity(scope: WriteScope, node: InputNode): RowIdentity {
  const { entity, input, at } = node;
  const given = givenNames(input);
  const keys = usableKeys(scope, entity);
  const key = keys.find(
    ({ fields }) =>
      given.every((name) => fields.some((field) => field.name === name)) &&
      fields.every((field) => sourceOf(scope, node, field)),
  );
  if (key) return identified(scope, node, key.fields, "find", false);
  const choices = keys.map(({ fields }) => fields.flatMap((field) => (field.hidden ? [] : field.name)).join(" with "));
  throw badInputAt(at, `Give exactly one whole key of ${entity.name}: ${choices.join(", or ")}.`);
}

const matchNames = new WeakMap<Key, string>();

export function keyNamed(scope: WriteScope, entity: Entity, name: unknown, at: Path): Key {
  const keys = usableKeys(scope, entity);
  const key = keys.find((candidate) => getOrCreate(matchNames, candidate, matchName) === name);
  if (key) return key;
  throw badInputAt(at, `${entity.name} has no such key to match by. Use one of ${keys.map(matchName).join(", ")}.`);
}

const clientKeys = new WeakMap<Entity, readonly Key[]>();

function usableKeys({ origin }: WriteScope, entity: Entity): readonly Key[] {
  return origin === "code" ? allKeys(entity) : getOrCreate(clientKeys, entity, lookupKeys);
}

/** The source of a value that comes from the enclosing object or from the token. */
const SUPPLIED = "(supplied)";

/**
 * Whether the entity's rows are the tenants themselves. A nested object for one that has no key is a new tenant. With
 * the enclosing row's key, it would overwrite that tenant.
 */
function isTenantItself(entity: Entity): boolean {
  return (entity.primaryKey?.fields.every((field) => field === entity.tenant) ?? false) && !tenantRelation(entity);
}

/** The name in the input that gives the field its value. */
function sourceOf(
  scope: WriteScope,
  { entity, input, implied, inTenant }: InputNode,
  field: Field,
): string | undefined {
  if (entry(input, field.name) !== undefined) return field.name;
  const { owners, linkFields } = infoOf(entity);
  if (linkFields.has(field.name)) {
    const relation = owners.find(({ name, fields }) => entry(input, name) && hasField(fields, field));
    if (relation) return relation.name;
    if (implied && hasField(implied.fields, field)) return SUPPLIED;
  }
  if (inTenant && field === entity.tenant && !isTenantItself(entity)) return SUPPLIED;
  return isClaimed(field) && claimedText(scope, field) !== undefined ? SUPPLIED : undefined;
}

function identified(
  { forms }: WriteScope,
  { entity, input, at }: InputNode,
  fields: readonly Field[],
  intent: RowIdentity["intent"],
  matched: boolean,
): RowIdentity {
  const texts = fields.map((field) => {
    const value = entry(input, field.name);
    if (value === undefined) return undefined;
    try {
      if (value === null) throw badInputAt(undefined, `${field.name} names the ${entity.name}, so it cannot be null.`);
      return intent === "find" ? forms.of(field).toOperand(value) : forms.of(field).toText(value);
    } catch (error) {
      throw withPath(error, childPath(at, field.name));
    }
  });
  return { intent, key: { fields, texts, matched } };
}
