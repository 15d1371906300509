import { useId } from "react";
import { Editor } from "../editors/editor";
import { can, type Field } from "../model/model";
import { Problem } from "../ui/states";
import type { Draft } from "../values/drafts";
import { enumLabel, typeLabel } from "../values/kinds";
import { humanize } from "../values/words";

interface Props {
  readonly field: Field;
  readonly draft: Draft;
  readonly isNew?: boolean;
  readonly isEdited?: boolean;
  readonly error?: string;
  readonly autoFocus?: boolean;
  readonly onChange: (draft: Draft) => void;
  readonly onRevert?: () => void;
}

/** A field's label, editor, description and error. */
export function FormField({ field, draft, isNew, isEdited, error, autoFocus, onChange, onRevert }: Props) {
  const id = useId();
  const isRequired = isNew ? field.requiredOnCreate : field.required;
  const length = typeof draft === "string" ? Array.from(draft).length : 0;
  const control = {
    id,
    autoFocus,
    "aria-invalid": error !== undefined,
    "aria-required": isRequired,
    "aria-describedby": `${id}-help ${id}-error`,
  };
  const canClear =
    !field.required &&
    (draft !== null || (!isEdited && (isNew ? field.defaultValue !== undefined : !can(field, "READ"))));
  return (
    <div className={isEdited && !isNew ? "field edited" : "field"}>
      <div className="field-head">
        <label htmlFor={id}>{field.label}</label>
        {isNew && isRequired && (
          <span className="required" aria-hidden>
            *
          </span>
        )}
        <span className="spacer type">{humanize(field.type) !== field.label && typeLabel(field)}</span>
        {field.maxLength !== undefined && !field.list && field.role !== "password" && (
          <span className={length > field.maxLength ? "length over" : "length"}>
            {length}/{field.maxLength}
          </span>
        )}
        {isEdited && onRevert && (
          <button type="button" tabIndex={-1} aria-label={`Undo the edit of ${field.label}`} onClick={onRevert}>
            Undo
          </button>
        )}
        {canClear && (
          <button type="button" aria-label={`Set null in ${field.label}`} onClick={() => onChange(null)}>
            Set null
          </button>
        )}
      </div>
      <Editor
        field={field}
        draft={draft}
        onChange={onChange}
        control={control}
        placeholder={isEdited ? "null" : placeholderOf(field, isNew)}
      />
      {field.description && (
        <p className="muted help" id={`${id}-help`}>
          {field.description}
        </p>
      )}
      <Problem error={error} id={`${id}-error`} />
    </div>
  );
}

/** Says what the field will hold if it is left alone. */
function placeholderOf(field: Field, isNew = false): string {
  const { defaultValue, required, requiredOnCreate } = field;
  if (!isNew) return can(field, "READ") ? "null" : "unchanged";
  if (defaultValue !== undefined) return `default: ${enumLabel(field, defaultValue) ?? (defaultValue || "empty")}`;
  if (requiredOnCreate) return "required";
  return required ? "automatic" : "null";
}
