import { defined } from "../../common/errors";
import { isWritten, more, type More, type Row } from "../graph";
import { inside } from "../place";
import type { WriteScope } from "../scope";
import { baseOf, fieldOf } from "../shape";
import { assign, twoValues } from "../texts";

/** Makes one row of two that the input names apart. */
export function merge(scope: WriteScope, into: Row, from: Row): void {
  // Errors should point at the object that writes the row, not at one that only links to it.
  const speaksFor = (into.intent === "find" && from.intent !== "find") || !isWritten(into);
  if (baseOf(into.entity) === into.entity) into.entity = from.entity;
  for (const [name, text] of from.values) {
    assign(scope, into, defined(fieldOf(from.entity, name), "a field"), text, inside(from.at, name));
  }
  if (from.more) mergeMore(into, from, from.more);
  if (speaksFor && isWritten(from)) into.at = from.at;
  if (from.intent === "create" || into.intent === "find") into.intent = from.intent;
  if (into.state === "assumed") into.state = from.state;
  for (const link of from.links) into.links.push(link);
  into.updated ||= from.updated;
  into.deleted ||= from.deleted;
  into.contested ||= from.contested;
  from.same = into;
}

function mergeMore(into: Row, from: Row, { edits, passwords, collections, named, version, through }: More): void {
  const own = more(into);
  if (edits) (own.edits ??= []).push(...edits);
  if (collections) (own.collections ??= []).push(...collections);
  if (named) (own.named ??= []).push(...named);
  own.through ??= through;
  own.version ??= version;
  if (version !== undefined && version !== own.version) throw twoValues(into, "the version", from.at);
  for (const [name, password] of passwords ?? []) {
    if ((own.passwords?.get(name) ?? password) !== password) throw twoValues(into, name, inside(from.at, name));
    (own.passwords ??= new Map()).set(name, password);
  }
}
