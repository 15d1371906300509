import { getCoreRowModel, useReactTable } from "@tanstack/react-table";
import { useEffect, useMemo, useRef, useState } from "react";
import type { Field, Row } from "../model/model";
import { idOf } from "../model/rows";
import { useOpenId } from "../row/row-link";
import { CellEditor, type EditedCell } from "./cell-editor";
import { columnWidth } from "./column-width";
import { GridHeader } from "./grid-header";
import { moveFocus } from "./grid-keys";
import { GridRow } from "./grid-row";
import type { Source } from "./pages";
import type { Selection } from "./use-selection";
import type { Sort } from "./view";

const LEAD_PX = 60;

interface Props {
  readonly source: Source;
  readonly columns: readonly Field[];
  readonly rows: readonly Row[];
  readonly selection: Selection;
  /** The rows are those of the previous view, while the next loads. */
  readonly isStale: boolean;
  /** The grid scrolls to its top when this changes. */
  readonly scrollKey: string;
  readonly onSort: (sorts: readonly Sort[]) => void;
}

export function Grid({ source, columns, rows, selection, isStale, scrollKey, onSort }: Props) {
  const { entity, sorts = [], deleted = false } = source;
  const openId = useOpenId(entity);
  const [edited, setEdited] = useState<EditedCell>();
  const scroller = useRef<HTMLDivElement>(null);
  useEffect(() => {
    scroller.current?.scrollTo({ top: 0 });
  }, [scrollKey]);

  const table = useReactTable({
    data: rows as Row[],
    columns: useMemo(
      () => columns.map((field) => ({ id: field.name, size: columnWidth(field, rows), minSize: 56 })),
      [columns, rows],
    ),
    getRowId: (row, index) => (entity.key.length > 0 ? idOf(entity, row) : String(index)),
    getCoreRowModel: getCoreRowModel(),
    columnResizeMode: "onChange",
    autoResetAll: false,
    enableRowSelection: entity.key.length > 0,
    state: { rowSelection: selection.ids },
    onRowSelectionChange: selection.set,
  });

  return (
    <div className="grid" ref={scroller} aria-busy={isStale}>
      <table
        role="grid"
        aria-label={entity.label}
        aria-multiselectable
        style={{ width: LEAD_PX + table.getTotalSize() }}
        onKeyDown={moveFocus}
      >
        <GridHeader
          table={table}
          columns={columns}
          sorts={sorts}
          leadWidth={LEAD_PX}
          canSelect={entity.key.length > 0}
          onSort={onSort}
        />
        <tbody>
          {table.getRowModel().rows.map(({ id, original }) => (
            <GridRow
              key={id}
              id={id}
              entity={entity}
              row={original}
              columns={columns}
              deleted={deleted}
              isSelected={selection.ids[id] === true}
              isOpen={id === openId}
              onSelect={selection.set}
              onEdit={setEdited}
            />
          ))}
        </tbody>
      </table>
      {edited && <CellEditor entity={entity} cell={edited} onClose={() => setEdited(undefined)} />}
    </div>
  );
}
