import { useMutation } from "@tanstack/react-query";
import { useState } from "react";
import { refreshData } from "../api/queries";
import { can, type Entity, type Field, type Row } from "../model/model";
import { notify } from "../ui/toasts";
import { type Draft, isSame, toDraft } from "../values/drafts";
import { besideField, type Edits, FieldErrors, inputOf, type EditConflict, saveEdits } from "./save";
import { createRow } from "./writes";

export interface RowFormOptions {
  readonly entity: Entity;
  /** Without it the form creates a row. */
  readonly row?: Row;
  readonly fields: readonly Field[];
  /** The values that a new row starts with. */
  readonly preset?: Edits;
  readonly onSaved?: (row: Row | undefined) => void;
}

const NONE: Edits = new Map();

export function useRowForm({ entity, row, fields, preset = NONE, onSaved }: RowFormOptions) {
  // From the first edit on, the form keeps the row as it was then. Changes by others are measured against that.
  const [state, setState] = useState<{ readonly edits: Edits; readonly base?: Row }>({ edits: NONE });
  const { edits } = state;
  const base = edits.size > 0 ? state.base : row;
  const [corrected, setCorrected] = useState<readonly string[]>([]);

  const saving = useMutation({
    gcTime: 0,
    async mutationFn({ against, sent }: { against?: Row; sent: Edits }) {
      setCorrected([]);
      try {
        const input = inputOf(fields, new Map([...preset, ...sent]), !against);
        return await (against ? saveEdits(entity, against, input) : createRow(entity, input));
      } catch (error) {
        throw besideField(error, fields);
      }
    },
    onSuccess(saved, { sent }) {
      // What was typed while the request was under way is still to be saved.
      const later = [...edits].filter(([name, draft]) => sent.get(name) !== draft);
      setState({ edits: row ? new Map(later) : NONE, base: saved });
      notify(row ? "Saved." : "Created.");
      onSaved?.(saved);
    },
  });
  const save = (against = base) => {
    if (saving.isPending) return;
    saving.mutate({ against, sent: edits });
  };

  return {
    base,
    edits,
    error: saving.error,
    isSaving: saving.isPending,
    save,
    draftOf(field: Field): Draft {
      const source = edits.has(field.name) ? edits : preset;
      return source.has(field.name) ? (source.get(field.name) ?? null) : toDraft(field, base?.[field.name]);
    },
    errorOf: ({ name }: Field) =>
      saving.error instanceof FieldErrors && !corrected.includes(name) ? saving.error.messages.get(name) : undefined,
    /** Undefined takes the edit back. */
    edit(field: Field, draft: Draft | undefined) {
      const next = new Map(edits);
      const isUnchanged =
        base &&
        can(field, "READ") &&
        !saving.isPending &&
        isSame(field, draft ?? null, toDraft(field, base[field.name]));
      // Emptying a new row's required field, or a password, leaves it to its default or to what is stored.
      const isLeftOut = draft === null && field.required && !(base && can(field, "READ"));
      if (draft === undefined || isUnchanged || isLeftOut) next.delete(field.name);
      else next.set(field.name, draft);
      setState({ edits: next, base });
      setCorrected([...new Set([...corrected, field.name])]);
    },
    discard() {
      setState({ edits: NONE });
      saving.reset();
    },
    /** Gives up the edits that clash with someone else's, and keeps the rest. */
    acceptTheirs({ current, changed }: EditConflict) {
      setState({
        base: current,
        edits: new Map([...edits].filter(([name]) => !changed.some((one) => one.name === name))),
      });
      saving.reset();
      void refreshData();
    },
  };
}
