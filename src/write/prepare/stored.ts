import { defined, type EspalierError } from "../../common/errors";
import type { Field } from "../../model/model";
import { holds, real, type Graph, type Link, type Row } from "../graph";
import { badInputAt, errorAt, inside, type Place } from "../place";
import type { WriteScope } from "../scope";
import { isOwning, shapeOf } from "../shape";
import { clearedBy, isLinked, sameText } from "../texts";
import { notFound, nounOf } from "./absent";

/** Works out what leaving a collection means for each row, and checks what the input asks of stored rows. */
export function checkStoredRows({ scope, rows, purpose }: Graph): void {
  const stored = rows.filter((row) => row.state === "stored");
  for (const row of stored) {
    dropRepeatedKey(scope, row);
    // A file's timestamps are from before the edits in it, and would hide those from whoever goes by them.
    if (purpose === "import")
      for (const { name, role } of shapeOf(row.entity).madeInSql) if (role) row.values.delete(name);
    for (const link of [...row.links]) {
      if (link.kind === "implied") checkJoining(scope, row, link);
      else if (link.kind !== "given") leave(scope, row, link);
    }
  }
  if (!stored.some((row) => row.deleted)) return;
  for (const row of rows) {
    const link = row.links.find((one) => holds(one) && (row.deleted || (one.target && real(one.target).deleted)));
    if (link) throw deletedAndWritten(row.deleted ? row : real(defined(link.target, "a target")), link.at);
    if (row.deleted && (row.values.size > 0 || row.more?.edits || row.more?.passwords))
      throw deletedAndWritten(row, row.at);
  }
}

function dropRepeatedKey(scope: WriteScope, row: Row): void {
  for (const field of row.entity.primaryKey?.fields ?? []) {
    const text = row.values.get(field.name);
    if (text === undefined) continue;
    if (!sameText(scope, field, text, row.stored?.get(field.name)))
      throw keyChanges(row, field, inside(row.at, field.name));
    row.values.delete(field.name);
  }
}

export function keyChanges({ entity }: Row, { name }: Field, at: Place): EspalierError {
  return badInputAt(at, `${entity.name}.${name} is in the primary key, which never changes. Create a new row instead.`);
}

/** An owned row does not exist for another parent's collection. */
function checkJoining(scope: WriteScope, row: Row, link: Link): void {
  if (!isOwning(link.relation) || isLinked(scope, row, link)) return;
  const message = `This ${row.entity.name} is not in the collection, and no other ${link.relation.target.name} can take it. Give a new row.`;
  throw errorAt(link.at, "NOT_FOUND", message);
}

function leave(scope: WriteScope, row: Row, link: Link): void {
  const { relation, kind, at } = link;
  if (!isLinked(scope, row, link)) throw notFound({ ...row, links: [link] });
  if (kind === "deleted") return void (row.deleted = true);

  // A junction's row may be asked for from either end.
  const next = row.links.find(
    (other) => holds(other) && (row.more?.through !== undefined || other.relation.name === relation.name),
  );
  if (next && isLinked(scope, row, next)) {
    if (kind === "removed") throw badInputAt(at, `This ${nounOf(row)} is both added and removed. Do one or the other.`);
    row.links = row.links.filter((other) => other !== link);
  } else if (next || relation.fields.some((field) => movesAway(scope, row, field))) {
    // The input says where it goes.
  } else if (row.more?.through || isOwning(relation)) {
    row.deleted = true;
  } else if (clearedBy(relation).length > 0) {
    row.links.push({ relation, target: null, at, kind: "implied" });
  } else {
    const { name } = row.entity;
    const message = `${name}.${relation.name} is required, so this ${name} cannot just leave. Keep it, delete it, or add it to another ${relation.target.name}.`;
    throw badInputAt(at, message);
  }
}

function movesAway(scope: WriteScope, { values, stored }: Row, field: Field): boolean {
  return values.has(field.name) && !sameText(scope, field, values.get(field.name), stored?.get(field.name));
}

function deletedAndWritten(row: Row, at: Place): EspalierError {
  return badInputAt(at, `One ${nounOf(row)} is both deleted and written or linked to. Do one or the other.`);
}

/** Runs after the rules, so that only those who may write the row learn of its version. */
export function checkVersions({ rows }: Graph): void {
  for (const { entity, stored, more, at } of rows) {
    if (more?.version === undefined || !stored) continue;
    const { name } = defined(shapeOf(entity).version, "a version field");
    if (stored.get(name) === more.version) continue;
    const message = `This ${entity.name} is no longer at ${name} ${more.version}. Read it again, and make your change anew.`;
    throw errorAt(inside(at, name), "STALE", message);
  }
}
