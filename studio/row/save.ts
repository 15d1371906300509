// Saves a form's edits, unless someone else has changed the row meanwhile.

import { ApiError, messageOf, request } from "../api/client";
import { queryClient, queryKeyOf } from "../api/queries";
import { can, type Entity, type Field, fieldWithRole, type Row } from "../model/model";
import { type Draft, fromDraft, isSame, toDraft } from "../values/drafts";
import { rowOperation, rowSelection } from "./operations";
import { updateRows } from "./writes";

export type Edits = ReadonlyMap<string, Draft>;

/** Messages by the name of their field. */
export class FieldErrors extends Error {
  constructor(readonly messages: ReadonlyMap<string, string>) {
    super("Some values need correcting.");
  }
}

export class EditConflict extends Error {
  constructor(
    readonly current: Row,
    readonly changed: readonly Field[],
  ) {
    super("Someone else changed this row while you were editing it.");
  }
}

/** The input holds only what was edited. */
export function inputOf(fields: readonly Field[], edits: Edits, isNew: boolean): Row {
  const input: Record<string, unknown> = {};
  const errors = new Map<string, string>();
  for (const field of fields) {
    const draft = edits.get(field.name);
    const isMissing = isNew ? field.requiredOnCreate && (draft ?? null) === null : field.required && draft === null;
    try {
      if (isMissing) throw new Error("This needs a value.");
      if (draft !== undefined) input[field.name] = fromDraft(field, draft);
    } catch (error) {
      errors.set(field.name, messageOf(error));
    }
  }
  if (errors.size > 0) throw new FieldErrors(errors);
  return input;
}

/** Moves a server's error to the field that it is about, if the form has that field. */
export function besideField(error: unknown, fields: readonly Field[]): unknown {
  if (!(error instanceof ApiError) || error.inputPath[0] !== "input") return error;
  const name = String(error.inputPath[1]);
  const field = fields.find((one) => one.name === name) ?? fields.find((one) => one.relation?.fields.includes(name));
  return field ? new FieldErrors(new Map([[field.name, error.message]])) : error;
}

/** With `@version` the server detects any other change to the row. Without it, the edited fields are compared first. */
export async function saveEdits(entity: Entity, original: Row, input: Row): Promise<Row | undefined> {
  const version = fieldWithRole(entity, "version");
  if (!version) {
    const conflict = await compare(entity, original);
    if (conflict.changed.some(({ name }) => name in input)) throw conflict;
  }
  try {
    const [saved] = await updateRows(entity, [original], input, version, rowSelection(entity));
    queryClient.setQueryData(queryKeyOf(rowOperation(entity, original)), saved);
    return saved;
  } catch (error) {
    throw error instanceof ApiError && error.code === "STALE" ? await compare(entity, original) : error;
  }
}

async function compare(entity: Entity, original: Row): Promise<EditConflict> {
  const current = await request<Row | null>(rowOperation(entity, original));
  if (!current) throw new Error("This row has been deleted, or you may no longer see it.");
  queryClient.setQueryData(queryKeyOf(rowOperation(entity, original)), current);
  const changed = entity.fields
    .filter((field) => can(field, "READ") && field.role !== "version" && field.role !== "updatedAt")
    .filter((field) => !isSame(field, toDraft(field, original[field.name]), toDraft(field, current[field.name])));
  return new EditConflict(current, changed);
}
