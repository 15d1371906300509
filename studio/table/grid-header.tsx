import type { Table } from "@tanstack/react-table";
import { ArrowDown, ArrowUp } from "lucide-react";
import type { Field, Row } from "../model/model";
import { isNumeric, typeLabel } from "../values/kinds";
import { isSortable, type Sort, toggleSort } from "./view";

interface Props {
  readonly table: Table<Row>;
  readonly columns: readonly Field[];
  readonly sorts: readonly Sort[];
  readonly leadWidth: number;
  readonly canSelect: boolean;
  readonly onSort: (sorts: readonly Sort[]) => void;
}

export function GridHeader({ table, columns, sorts, leadWidth, canSelect, onSort }: Props) {
  const headers = table.getFlatHeaders();
  return (
    <thead>
      <tr>
        <th className="lead" style={{ width: leadWidth }} tabIndex={canSelect ? -1 : 0}>
          <input
            type="checkbox"
            aria-label="Select all rows on this page"
            disabled={!canSelect}
            checked={table.getIsAllRowsSelected()}
            onChange={table.getToggleAllRowsSelectedHandler()}
          />
        </th>
        {columns.map((field, index) => {
          const sort = sorts.find((one) => one.field.name === field.name);
          const resize = headers[index]?.getResizeHandler();
          const label = <span className="clip">{field.label}</span>;
          return (
            <th
              key={field.name}
              tabIndex={-1}
              className={isNumeric(field) ? "numeric" : undefined}
              style={{ width: headers[index]?.getSize() }}
              title={[`${field.name}: ${typeLabel(field)}`, field.description].filter(Boolean).join("\n")}
              aria-sort={sort && (sort.descending ? "descending" : "ascending")}
            >
              {isSortable(field) ? (
                <button
                  type="button"
                  tabIndex={-1}
                  onClick={(event) => onSort(toggleSort(sorts, field, event.shiftKey))}
                >
                  {label}
                  {sort && (sort.descending ? <ArrowDown aria-hidden /> : <ArrowUp aria-hidden />)}
                </button>
              ) : (
                <div>{label}</div>
              )}
              <span className="resizer" onMouseDown={resize} onTouchStart={resize} />
            </th>
          );
        })}
        <td className="filler" />
      </tr>
    </thead>
  );
}
