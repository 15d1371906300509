import { type FormEvent, type KeyboardEvent, useEffect, useRef, useState } from "react";
import { Withheld } from "../api/client";
import { tenantLink, TenantScope } from "../editors/tenant-scope";
import { can, type Field, fieldWithRole } from "../model/model";
import { type FormPlace, useUnsaved } from "../shell/unsaved";
import { Button } from "../ui/button";
import { Problem } from "../ui/states";
import { countOf } from "../values/words";
import { ConflictNotice } from "./conflict-notice";
import { FieldFinder } from "./field-finder";
import { FormField } from "./form-field";
import { ReadOnlyField } from "./read-only-field";
import { EditConflict, FieldErrors } from "./save";
import { type RowFormOptions, useRowForm } from "./use-row-form";

/** A longer form can be narrowed to the fields that match a text. */
const MANY_FIELDS = 20;

interface Props extends RowFormOptions {
  readonly place: FormPlace;
  readonly readOnly?: boolean;
  readonly autoFocus?: boolean;
  readonly onCancel?: () => void;
}

export function RowForm({ place, readOnly, autoFocus, onCancel, ...options }: Props) {
  const { entity, row, fields } = options;
  const form = useRowForm(options);
  const { base, edits, error } = form;
  const element = useRef<HTMLFormElement>(null);
  useUnsaved(edits.size > 0, place);
  useEffect(() => element.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus(), [error]);

  const isEditable = (field: Field) =>
    !readOnly && can(field, row ? "UPDATE" : "CREATE") && !(base?.[field.name] instanceof Withheld);
  const editable = fields.filter(isEditable);
  const fixed = fields.filter((field) => base && !isEditable(field) && can(field, "READ"));
  const [search, setSearch] = useState("");
  const isListed = (field: Field) =>
    field.label.toLowerCase().includes(search.toLowerCase()) ||
    edits.has(field.name) ||
    form.errorOf(field) !== undefined;
  const canSave = !row || edits.size > 0;
  const submit = (event: FormEvent) => {
    event.preventDefault();
    event.stopPropagation();
    if (canSave) form.save();
    else onCancel?.();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if ((event.ctrlKey || event.metaKey) && (event.key === "Enter" || event.key === "s")) submit(event);
  };

  const changesTenant = edits.has(tenantLink(entity)?.name ?? fieldWithRole(entity, "tenant")?.name ?? "");

  return (
    <form ref={element} className="row-form" noValidate onSubmit={submit} onKeyDown={onKeyDown}>
      {fields.length > MANY_FIELDS && <FieldFinder count={fields.length} value={search} onChange={setSearch} />}
      <div className="row-fields" tabIndex={editable.length === 0 ? 0 : undefined}>
        <TenantScope entity={entity} row={changesTenant ? undefined : base}>
          {editable.filter(isListed).map((field, index) => (
            <FormField
              key={field.name}
              field={field}
              draft={form.draftOf(field)}
              isNew={!row}
              isEdited={edits.has(field.name)}
              error={form.errorOf(field)}
              autoFocus={autoFocus && index === 0 && fields.length <= MANY_FIELDS}
              onChange={(draft) => form.edit(field, draft)}
              onRevert={() => form.edit(field, undefined)}
            />
          ))}
        </TenantScope>
        {fixed.some(isListed) && (
          <dl className="fixed-fields">
            {fixed.filter(isListed).map((field) => (
              <ReadOnlyField key={field.name} field={field} value={base?.[field.name]} />
            ))}
          </dl>
        )}
      </div>
      {error instanceof EditConflict && base ? (
        <ConflictNotice
          conflict={error}
          original={base}
          edits={edits}
          onAccept={() => form.acceptTheirs(error)}
          onOverwrite={() => form.save(error.current)}
        />
      ) : (
        (editable.length > 0 || !row) && (
          <div className="form-foot">
            {!(error instanceof FieldErrors) && <Problem error={error} />}
            <div className="buttons">
              <span className="spacer muted">
                {row && fields.length > 1 && edits.size > 0 && `${countOf(edits.size, "field")} edited`}
              </span>
              {onCancel ? (
                <Button onClick={onCancel}>Cancel</Button>
              ) : (
                <Button disabled={!canSave} onClick={() => form.discard()}>
                  Discard
                </Button>
              )}
              <Button type="submit" look="primary" aria-disabled={!canSave || form.isSaving}>
                {row ? "Save" : "Create"}
              </Button>
            </div>
          </div>
        )
      )}
    </form>
  );
}
