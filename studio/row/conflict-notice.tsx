import { GitCompareArrows } from "lucide-react";
import { type Field, isRelation, type Row } from "../model/model";
import { Button } from "../ui/button";
import { type Draft, fromDraft } from "../values/drafts";
import { Value } from "../values/value";
import type { Edits, EditConflict } from "./save";

interface Props {
  readonly conflict: EditConflict;
  readonly original: Row;
  readonly edits: Edits;
  readonly onAccept: () => void;
  readonly onOverwrite: () => void;
}

/** Shows what someone else changed, and lets the user decide. Nothing has been saved yet. */
export function ConflictNotice({
  conflict: { message, changed, current },
  original,
  edits,
  onAccept,
  onOverwrite,
}: Props) {
  const clashes = changed.some(({ name }) => edits.has(name));
  return (
    <div className="conflict" role="alert">
      <p className="inline">
        <GitCompareArrows aria-hidden /> <b>{message}</b>
      </p>
      {changed.length === 0 ? (
        <p>The change is not in a field that is shown here. It may be in a related row.</p>
      ) : (
        <table className="comparison">
          <thead>
            <tr>
              <th>Field</th>
              <th>Before</th>
              <th>Theirs</th>
              <th>Yours</th>
            </tr>
          </thead>
          <tbody>
            {changed.map((field) => (
              <tr key={field.name}>
                <th scope="row">{field.label}</th>
                <td>
                  <Value field={field} value={original[field.name]} />
                </td>
                <td>
                  <Value field={field} value={current[field.name]} />
                </td>
                <td>
                  {edits.has(field.name) ? (
                    <Value field={field} value={shownValue(field, edits.get(field.name) ?? null)} />
                  ) : (
                    <span className="absent">not edited</span>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <div className="buttons end">
        <Button autoFocus onClick={onAccept}>
          {clashes ? "Keep theirs" : "Go on editing"}
        </Button>
        <Button look={clashes ? "danger" : "primary"} onClick={onOverwrite}>
          {clashes ? "Overwrite with mine" : "Save my edits too"}
        </Button>
      </div>
    </div>
  );
}

function shownValue(field: Field, draft: Draft): unknown {
  try {
    return isRelation(field) ? draft : fromDraft(field, draft);
  } catch {
    return draft;
  }
}
