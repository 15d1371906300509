import { EDITS } from "../../api/write/edits";
import type { Entity, InverseRelation, JunctionRelation, OwnerRelation } from "../../model/model";
import { addRow, more, type Graph, type Link, type Locator, type Row } from "../graph";
import { badInputAt, inside, type Place } from "../place";
import { clearedBy } from "../texts";
import { collectionChanges, type Item } from "./collections";
import { checkWritable, memberNamed } from "./members";
import { keyNaming, nestedNaming, type Mention, type Naming } from "./naming";
import { entry, objectAt, type InputObject } from "./object";
import { readEdits, readValue } from "./values";

/** Far past `limits.inputDepth`, which does not see the objects of the user's code; those may refer to themselves. */
const MAX_DEPTH = 1000;

/** Reads nested input objects into the rows of a graph. */
export class RowReader {
  #depth = 0;

  constructor(private readonly graph: Graph) {}

  /** The row that the object names, with all that the object writes to it. */
  read(mention: Mention, { intent, locator }: Naming, enclosing?: Link): Row {
    const row = addRow(this.graph, mention.entity, mention.at, intent, locator);
    if (enclosing) row.links.push(enclosing);
    this.#fill(
      row,
      mention,
      (name) => name === "_match" || (locator?.fields.some((field) => field.name === name) ?? false),
    );
    return row;
  }

  readKey(mention: Mention, enclosing?: Link): Row {
    return this.read(mention, keyNaming(this.graph, mention), enclosing);
  }

  /** Adds what the object writes to a row that the mutation's own arguments name. */
  change(row: Row, mention: Mention): void {
    refuseMatch(mention);
    row.at = mention.at;
    this.#fill(row, mention, (name) => name === "_match");
  }

  #fill(row: Row, { entity, input, at, under }: Mention, skips: (name: string) => boolean): void {
    if (++this.#depth > MAX_DEPTH) throw badInputAt(undefined, "The input nests too deeply, or contains itself.");
    for (const name of Object.keys(input)) {
      const value = input[name];
      if (value === undefined || skips(name)) continue;
      const edit = under === "update" && name.startsWith("_") ? EDITS.find((known) => known === name) : undefined;
      if (edit) {
        if (value !== null) readEdits(this.graph, row, edit, value, inside(at, name));
        continue;
      }
      const member = memberNamed(this.graph, entity, name, at);
      if (member.kind === "field") {
        readValue(this.graph, row, member, value, at);
        continue;
      }
      checkWritable(this.graph, member, at);
      if (member.kind === "owner") row.links.push(this.#link(member, value, inside(at, name), under));
      else this.#collection(row, member, value, inside(at, name), under);
    }
    if (row.more?.edits) refuseSetAndEdit(row, input);
    this.#depth--;
  }

  #link(relation: OwnerRelation, value: unknown, at: Place, under: Mention["under"]): Link {
    if (value === null && clearedBy(relation).length === 0) {
      throw badInputAt(at, `${relation.entity.name}.${relation.name} is required, so it cannot be null.`);
    }
    const target = value === null ? null : this.#nested(this.#mention(relation.target, value, at, under));
    return { relation, target, at, kind: "given" };
  }

  /** An instance of the entity's class stands for its row, as its primary key alone would. */
  #mention(entity: Entity, value: unknown, at: Place, under: Mention["under"]): Mention {
    const { scope } = this.graph;
    const mention = mentionOf(entity, value, at, under);
    if (scope.origin === "client" || !(value instanceof scope.instantiate(entity).constructor)) return mention;
    const key = entity.primaryKey?.fields.map(({ name }) => [name, mention.input[name]] as const);
    return key?.every(([, part]) => part !== undefined) ? { ...mention, input: Object.fromEntries(key) } : mention;
  }

  #nested(mention: Mention, enclosing?: Link): Row {
    return this.read(mention, nestedNaming(this.graph, mention), enclosing);
  }

  #collection(
    holder: Row,
    relation: InverseRelation | JunctionRelation,
    value: unknown,
    at: Place,
    under: Mention["under"],
  ): void {
    const { items, replaces } = collectionChanges(relation, value, at, under);
    if (items.length === 0 && !replaces) return;
    (more(holder).collections ??= []).push({ relation, at, replaces });
    for (const item of items) {
      const mention = this.#mention(relation.target, item.value, item.at, under);
      if (relation.kind === "junction") this.#pair(holder, relation, mention, item);
      else this.#member(holder, relation.owner, mention, item);
    }
  }

  #member(holder: Row, relation: OwnerRelation, { entity, input, under }: Mention, { kind, at }: Item): void {
    const mention = { entity, input, at, under, implied: relation };
    const link = { relation, target: holder, at, kind };
    if (kind === "implied") this.#nested(mention, link);
    else this.readKey(mention, link);
  }

  /** The far row, and the junction's row between it and the holder. */
  #pair(holder: Row, relation: JunctionRelation, mention: Mention, { kind, at }: Item): void {
    const { junction, near, far } = relation;
    const joins = kind === "implied";
    const target = joins ? this.#nested(mention) : this.readKey(mention);
    target.deleted = kind === "deleted";
    const pair = addRow(this.graph, junction, at, joins ? "findOrCreate" : "find", pairLocator(relation));
    pair.links.push({ relation: near, target: holder, at, kind }, { relation: far, target, at, kind: "given" });
    pair.more = { through: relation };
  }
}

export function mentionOf(entity: Entity, value: unknown, at: Place, under: Mention["under"]): Mention {
  return { entity, input: objectAt(value, at, `the fields of one ${entity.name}`), at, under };
}

/** At the root, `_match` can only repeat what the mutation's own arguments say. */
export function refuseMatch({ input, at }: Mention, repeats?: unknown): void {
  if ((entry(input, "_match") ?? repeats) === repeats) return;
  throw badInputAt(inside(at, "_match"), "_match is for nested objects. Here the mutation's arguments name the row.");
}

const pairLocators = new WeakMap<JunctionRelation, Locator>();

function pairLocator(relation: JunctionRelation): Locator {
  const fields = [...new Set([...relation.near.fields, ...relation.far.fields])];
  const locator = pairLocators.get(relation) ?? { fields, texts: [], matched: false };
  pairLocators.set(relation, locator);
  return locator;
}

function refuseSetAndEdit(row: Row, input: InputObject): void {
  const edit = row.more?.edits?.find(({ field }) => entry(input, field.name) !== undefined);
  if (edit)
    throw badInputAt(edit.at, `${edit.field.name} is both set and changed by ${edit.name}. Do one or the other.`);
}
