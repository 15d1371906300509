import { isAssignable, isClientRelation, isLinkable } from "../../api/write/writable";
import { didYouMean } from "../../common/suggest";
import type { Entity, Member } from "../../model/model";
import type { Graph } from "../graph";
import { badInputAt, errorAt, inside, type Place } from "../place";
import { shapeOf } from "../shape";

/** The member that an input object names. To a client, a hidden one does not exist. */
export function memberNamed({ scope }: Graph, entity: Entity, name: string, at: Place): Member {
  const { members } = shapeOf(entity);
  const exists = ({ hidden }: Member): boolean => scope.origin === "code" || !hidden;
  const member = members.get(name);
  if (member && exists(member)) return member;
  const hint = didYouMean(
    name,
    [...members.values()].filter(exists).map((other) => other.name),
  );
  throw badInputAt(inside(at, name), `${entity.name} has no field "${name}". ${hint ?? "Leave it out."}`);
}

/** Refuses a member that this input may not write, whoever the viewer is. */
export function checkWritable(graph: Graph, member: Member, at: Place): void {
  const refusal = member.retired ? `is retired: ${member.retired.reason}` : whyClosed(graph, member);
  if (refusal === undefined) return;
  const message = `${member.entity.name}.${member.name} ${refusal}`;
  throw errorAt(inside(at, member.name), member.retired ? "RETIRED" : "BAD_USER_INPUT", message);
}

/** Spares each row of a large input the question. */
const openRelations = new WeakSet<Member>();

function whyClosed({ scope, purpose }: Graph, member: Member): string | undefined {
  const readOnly = "is read-only. Leave it out.";
  if (member.kind === "field") {
    if (!isAssignable(member)) return "is not a value that can be written. Leave it out.";
    const restored = purpose === "import" && member.role !== undefined;
    return scope.origin === "client" && (member.readOnly || member.hidden) && !restored ? readOnly : undefined;
  }
  if (openRelations.has(member)) return undefined;
  if (isClientRelation(member)) return void openRelations.add(member);
  if (isLinkable(member)) return scope.origin === "client" ? readOnly : undefined;
  return member.kind === "junction" ? `cannot be written: write ${member.junction.name} rows instead.` : readOnly;
}
