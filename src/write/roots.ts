import type { MutationRole } from "../api/write/role";
import type { Entity, WriteAction } from "../model/model";
import { NEVER } from "../plan/condition";
import { readMatching } from "./bulk";
import { rowsOrNone } from "./find/visible";
import type { Row } from "./graph";
import { CREATE, createNaming, keyNamed, matchNaming, type Mention } from "./input/naming";
import { listAt, type InputObject } from "./input/object";
import { mentionOf, refuseMatch } from "./input/rows";
import { inside } from "./place";
import type { WriteScope } from "./scope";
import { readMove } from "./tree/move";
import type { Write } from "./write";

/** Reads a mutation's arguments into its graph, and gives the rows that it returns. */
export async function readRoots(
  write: Write,
  { entity, action, many }: MutationRole,
  args: InputObject,
): Promise<Row[]> {
  const { graph, reader } = write;
  checkSomeRule(graph.scope, entity, action);
  switch (action) {
    case "create":
      return inputsOf(entity, args, many, "create").map((mention) =>
        reader.read(mention, many ? createNaming(graph, mention) : CREATE),
      );
    case "upsert": {
      const key = keyNamed(graph.scope, entity, args.match, inside(undefined, "match"));
      return inputsOf(entity, args, many, "update").map((mention) =>
        reader.read(mention, matchNaming(graph, mention, key)),
      );
    }
    case "move":
      return [await readMove(write, entity, args)];
    default:
      return many ? readMatching(write, entity, action, args) : [readKeyed(write, entity, action, args)];
  }
}

/** A viewer without any rule for the mutation is refused before it can find anything out. */
function checkSomeRule(scope: WriteScope, entity: Entity, action: MutationRole["action"]): void {
  if (!scope.access.restricted || (action === "upsert" && rowsOrNone(scope, entity, "UPDATE") !== NEVER)) return;
  const needed: Record<typeof action, WriteAction> = {
    create: "CREATE",
    upsert: "CREATE",
    update: "UPDATE",
    move: "UPDATE",
    delete: "DELETE",
  };
  scope.access.rows(entity, needed[action]);
}

export function inputsOf(entity: Entity, args: InputObject, many: boolean, under: Mention["under"]): Mention[] {
  const at = inside(undefined, many ? "inputs" : "input");
  const mentions = many
    ? Array.from(listAt(args.inputs, at), (input, index) => mentionOf(entity, input, inside(at, index), under))
    : [mentionOf(entity, args.input ?? {}, at, under)];
  for (const mention of mentions) refuseMatch(mention, args.match);
  return mentions;
}

function readKeyed({ reader }: Write, entity: Entity, action: "update" | "delete", args: InputObject): Row {
  const { input, ...key } = args;
  const row = reader.readKey(mentionOf(entity, action === "delete" ? args : key, undefined, "update"));
  row.deleted = action === "delete";
  row.updated = action === "update";
  if (row.updated) reader.change(row, mentionOf(entity, input, inside(undefined, "input"), "update"));
  return row;
}
