import { allKeys, lookupKeys } from "../../api/members";
import { matchName } from "../../api/write/keys";
import { isIdentity } from "../../api/write/writable";
import { hasField } from "../../model/fields";
import type { Entity, Field, Key, OwnerRelation } from "../../model/model";
import type { Graph, Locator, Row } from "../graph";
import { badInputAt, inside, placed, type Place } from "../place";
import type { WriteScope } from "../scope";
import { isClaimed, shapeOf } from "../shape";
import { claimedText } from "../texts";
import { entry, givenNames, type InputObject } from "./object";

/** Which row an input object means. */
export interface Naming {
  readonly intent: Row["intent"];
  readonly locator?: Locator;
}

/** An input object, and the link to the object that encloses it. */
export interface Mention {
  readonly entity: Entity;
  readonly input: InputObject;
  readonly at: Place;
  /** Under a create, collections are lists; under an update they say what to do. */
  readonly under: "create" | "update";
  readonly implied?: OwnerRelation;
}

/** Marks a nested object with `_match` that must name a row, and never creates one. */
export const LINK_ONLY = Symbol("link only");

export const CREATE: Naming = { intent: "create" };

/** By the table in docs/writing.md: a nested object creates, links, updates or upserts. */
export function nestedNaming(graph: Graph, mention: Mention): Naming {
  const { entity, input, at, under, implied } = mention;
  const match = entry(input, "_match") ?? undefined;
  if (match !== undefined) {
    const key = keyNamed(graph.scope, entity, match, inside(at, "_match"));
    return matchNaming(graph, mention, key, LINK_ONLY in input ? "find" : "findOrCreate");
  }
  const fields = entity.primaryKey?.fields;
  if (!fields?.every((field) => sourceOf(graph.scope, mention, field))) return CREATE;
  const spelt = fields.map((field) => sourceOf(graph.scope, mention, field));
  const alone = givenNames(input).every((name) => name === "_match" || spelt.includes(name));
  // With the enclosing row as part of its key, this is the only place where such a row can be created.
  const dependent = implied?.fields.every((field) => hasField(fields, field)) ?? false;
  const generated = fields.find((field) => field.default?.kind === "generated");
  const mustExist =
    (alone && !dependent && spelt.some((name) => name !== SUPPLIED)) ||
    (generated !== undefined && graph.purpose !== "import" && (under === "update" || isIdentity(generated)));
  return named(graph, mention, fields, mustExist ? "find" : "findOrCreate", false);
}

/** One of many new rows, which is the same row as another with its primary key. */
export function createNaming(graph: Graph, mention: Mention): Naming {
  const fields = mention.entity.primaryKey?.fields;
  const keyed = fields?.every((field) => sourceOf(graph.scope, mention, field));
  return fields && keyed ? named(graph, mention, fields, "create", false) : CREATE;
}

export function matchNaming(graph: Graph, mention: Mention, key: Key, intent: Row["intent"] = "findOrCreate"): Naming {
  const missing = key.fields.find((field) => !sourceOf(graph.scope, mention, field));
  if (missing) {
    const message = `Matching this ${mention.entity.name} by ${matchName(key)} needs a value for ${missing.name}.`;
    throw badInputAt(inside(mention.at, missing.name), message);
  }
  return named(graph, mention, key.fields, intent, true);
}

/** For a lookup's arguments or a `KeyInput`, which hold exactly one whole key. */
export function keyNaming(graph: Graph, mention: Mention): Naming {
  const { entity, input, at } = mention;
  const given = givenNames(input);
  const keys = usableKeys(graph.scope, entity);
  const key = keys.find(
    ({ fields }) =>
      given.every((name) => fields.some((field) => field.name === name)) &&
      fields.every((field) => sourceOf(graph.scope, mention, field)),
  );
  if (key) return named(graph, mention, key.fields, "find", false);
  const choices = keys.map(({ fields }) => fields.flatMap((field) => (field.hidden ? [] : field.name)).join(" with "));
  throw badInputAt(at, `Give exactly one whole key of ${entity.name}: ${choices.join(", or ")}.`);
}

export function keyNamed(scope: WriteScope, entity: Entity, name: unknown, at: Place): Key {
  const keys = usableKeys(scope, entity);
  const key = keys.find((candidate) => matchName(candidate) === name);
  if (key) return key;
  throw badInputAt(at, `${entity.name} has no such key to match by. Use one of ${keys.map(matchName).join(", ")}.`);
}

const clientKeys = new WeakMap<Entity, readonly Key[]>();

function usableKeys({ origin }: WriteScope, entity: Entity): readonly Key[] {
  if (origin === "code") return allKeys(entity);
  const keys = clientKeys.get(entity) ?? lookupKeys(entity);
  clientKeys.set(entity, keys);
  return keys;
}

/** By the enclosing object or the token. */
const SUPPLIED = "(supplied)";

/** The name in the input that gives the field its value. */
function sourceOf(scope: WriteScope, { entity, input, implied }: Mention, field: Field): string | undefined {
  if (entry(input, field.name) !== undefined) return field.name;
  const relation = shapeOf(entity).owners.find(({ name, fields }) => entry(input, name) && hasField(fields, field));
  if (relation) return relation.name;
  if (implied && hasField(implied.fields, field)) return SUPPLIED;
  return isClaimed(field) && claimedText(scope, field) !== undefined ? SUPPLIED : undefined;
}

function named(
  graph: Graph,
  mention: Mention,
  fields: readonly Field[],
  intent: Row["intent"],
  matched: boolean,
): Naming {
  const texts = fields.map((field) => {
    const value = entry(mention.input, field.name);
    if (value === undefined) return undefined;
    try {
      if (value === null)
        throw badInputAt(undefined, `${field.name} names the ${mention.entity.name}, so it cannot be null.`);
      const form = graph.scope.forms.of(field);
      return intent === "find" ? form.toOperand(value) : form.toText(value);
    } catch (error) {
      throw placed(error, inside(mention.at, field.name));
    }
  });
  return { intent, locator: { fields, texts, matched } };
}
