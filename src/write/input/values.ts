import { takesEdit, type EditName } from "../../api/write/edits";
import type { EspalierError } from "../../common/errors";
import { isJsonObject } from "../../common/json";
import { hasField } from "../../model/fields";
import type { Field } from "../../model/model";
import { checkPassword } from "../../values/password";
import { more, type Graph, type Row } from "../graph";
import { badInputAt, inside, placed, type Place } from "../place";
import { shapeOf } from "../shape";
import { toText } from "../texts";
import { checkWritable, memberNamed } from "./members";
import { entry, givenNames, objectAt } from "./object";

export function readValue(graph: Graph, row: Row, field: Field, value: unknown, at: Place): void {
  const { scope } = graph;
  if (field.role === "version") {
    if (value === null)
      throw badInputAt(inside(at, field.name), `Give the ${field.name} that you last read, or leave it out.`);
    more(row).version = toText(scope, field, value, at) ?? undefined;
    return;
  }
  // A primary key may only be repeating that of the row, which is not known yet.
  if (!field.readOnly || !hasField(row.entity.primaryKey?.fields ?? [], field)) checkWritable(graph, field, at);
  if (value === null && field.required) throw nullRefused(field, at);
  noteExtras(graph, row, field, value, at);
  if (field.password && value !== null) readPassword(row, field, value, at);
  else row.values.set(field.name, toText(scope, field, value, at));
}

function nullRefused({ entity, name }: Field, at: Place): EspalierError {
  return badInputAt(inside(at, name), `${entity.name}.${name} cannot be null. Give a value, or leave it out.`);
}

function readPassword(row: Row, field: Field, value: unknown, at: Place): void {
  try {
    (more(row).passwords ??= new Map()).set(field.name, checkPassword(value));
  } catch (error) {
    throw placed(error, inside(at, field.name));
  }
}

export function readEdits(graph: Graph, row: Row, name: EditName, input: unknown, at: Place): void {
  const edits = objectAt(input, at, "the fields to change");
  for (const fieldName of givenNames(edits)) {
    const field = memberNamed(graph, row.entity, fieldName, at);
    const [value, place] = [edits[fieldName], inside(at, fieldName)];
    if (field.kind !== "field" || !takesEdit(field, name)) {
      throw badInputAt(place, `${name} does not apply to ${row.entity.name}.${fieldName}.`);
    }
    checkWritable(graph, field, at);
    if (value === null) throw badInputAt(place, `${name} cannot take null. To clear ${fieldName}, set it to null.`);
    noteExtras(graph, row, field, value, at);
    (more(row).edits ??= []).push({ name, field, value, at: place });
  }
}

/** Writing an `@extra` field's key in the JSON is writing that field. */
function noteExtras(graph: Graph, row: Row, container: Field, json: unknown, at: Place): void {
  if (!isJsonObject(json)) return;
  for (const extra of shapeOf(container.entity).containers.get(container) ?? []) {
    if (entry(json, extra.name) === undefined) continue;
    // The user's code gets the JSON with a retired key in it, and must be able to write that back.
    if (graph.scope.origin === "client" || !extra.retired) checkWritable(graph, extra, inside(at, container.name));
    if (json[extra.name] === null && extra.required) throw nullRefused(extra, inside(at, container.name));
    (more(row).named ??= []).push(extra);
  }
}
