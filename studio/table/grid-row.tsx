import { Maximize2 } from "lucide-react";
import { type KeyboardEvent, memo } from "react";
import { Withheld } from "../api/client";
import { can, type Entity, type Field, isRelation, type Row } from "../model/model";
import { titleOf } from "../model/rows";
import { canOpen, openRow, RowLink } from "../row/row-link";
import { copyText } from "../ui/clipboard";
import { textOf } from "../values/drafts";
import { isNumeric } from "../values/kinds";
import { Value } from "../values/value";
import type { EditedCell } from "./cell-editor";
import type { Selection } from "./use-selection";

interface Props {
  readonly id: string;
  readonly entity: Entity;
  readonly row: Row;
  readonly columns: readonly Field[];
  readonly deleted: boolean;
  readonly isSelected: boolean;
  readonly isOpen: boolean;
  readonly onSelect: Selection["set"];
  readonly onEdit: (cell: EditedCell) => void;
}

export const GridRow = memo(function GridRow(props: Props) {
  const { id, entity, row, columns, deleted, isSelected, isOpen, onSelect, onEdit } = props;
  const title = titleOf(entity, row);
  const toggle = () => canOpen(entity) && onSelect((ids) => ({ ...ids, [id]: !ids[id] }));
  const activate = (element: HTMLElement, field?: Field) => {
    if (!canOpen(entity)) return;
    if (field && can(field, "UPDATE") && entity.operations.update && !deleted) onEdit({ element, field, row });
    else openRow(entity, row);
  };
  const onKeyDown = (event: KeyboardEvent<HTMLElement>, field?: Field) => {
    if (event.target !== event.currentTarget) return;
    if (event.key === "Enter") activate(event.currentTarget, event.shiftKey ? undefined : field);
    else if (event.key === " ") toggle();
    else if (field && event.key === "c" && (event.ctrlKey || event.metaKey) && getSelection()?.isCollapsed) {
      void copyText(copiedText(field, row[field.name]));
    } else return;
    event.preventDefault();
  };

  return (
    <tr aria-selected={isSelected} className={isOpen ? "open" : undefined}>
      <td className="lead" tabIndex={-1} onKeyDown={onKeyDown}>
        {canOpen(entity) && (
          <>
            <input
              type="checkbox"
              tabIndex={-1}
              aria-label={`Select ${title}`}
              checked={isSelected}
              onChange={toggle}
            />
            <RowLink className="opener" entity={entity} row={row} tabIndex={-1} aria-label={`Open ${title}`}>
              <Maximize2 aria-hidden />
            </RowLink>
          </>
        )}
      </td>
      {columns.map((field) => (
        <td
          key={field.name}
          tabIndex={-1}
          className={isNumeric(field) ? "numeric" : entity.title.includes(field) ? "title" : undefined}
          onKeyDown={(event) => onKeyDown(event, field)}
          onDoubleClick={(event) => activate(event.currentTarget, field)}
        >
          {field.name in row && <Value field={field} value={row[field.name]} brief />}
        </td>
      ))}
      <td className="filler" />
    </tr>
  );
});

function copiedText(field: Field, value: unknown): string {
  if (value === null || value === undefined || value instanceof Withheld) return "";
  return isRelation(field) ? titleOf(field.target, value as Row, Infinity) : textOf(field, value);
}
