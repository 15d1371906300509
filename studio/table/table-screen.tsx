import { Download, Inbox, RotateCw, SearchX, Trash2 } from "lucide-react";
import { useMemo, useState } from "react";
import { useLive } from "../api/live";
import { refreshData } from "../api/queries";
import { ExportDialog } from "../export/export-dialog";
import { ToCode } from "../export/to-code";
import type { Entity } from "../model/model";
import { NewRowButton } from "../row/new-row-button";
import { setParams, useParams } from "../shell/address";
import { Button } from "../ui/button";
import { Empty, Failure, Loading } from "../ui/states";
import { ColumnChooser } from "./column-chooser";
import { FilterBar, ResetViewButton } from "./filter-bar";
import { Grid } from "./grid";
import { Pager } from "./pager";
import { SelectionBar } from "./selection-bar";
import { useRows } from "./use-rows";
import { useSelection } from "./use-selection";
import { printSorts, useView } from "./view";

const PAGE_SIZE = 100;

export function TableScreen({ entity, deleted }: { readonly entity: Entity; readonly deleted: boolean }) {
  const view = useView(entity, deleted);
  const { where, sorts, columns } = view;
  const place = useParams().get("page") ?? "";
  const source = useMemo(() => ({ entity, where, sorts, deleted }), [entity, where, sorts, deleted]);
  const { operation, query, page, count } = useRows(source, columns, place, PAGE_SIZE, !view.error);
  const isLive = useLive(entity.live && !view.error ? operation : undefined);
  const selection = useSelection(entity, page?.rows);
  const [isExporting, setExporting] = useState(false);
  const error = view.error ?? query.error;

  function body() {
    if (view.error || (error && !page)) {
      return (
        <Failure error={error} retry={refreshData}>
          {(view.error ?? where ?? place) !== "" && <ResetViewButton />}
        </Failure>
      );
    }
    if (!page) return <Loading />;
    if (page.rows.length > 0) {
      return (
        <Grid
          source={source}
          columns={columns}
          rows={page.rows}
          selection={selection}
          isStale={query.isPlaceholderData}
          scrollKey={place + printSorts(sorts)}
          onSort={(next) => setParams({ sort: printSorts(next), page: undefined })}
        />
      );
    }
    if (where ?? place)
      return (
        <Empty icon={SearchX} title="No rows match" text="Try other words, or fewer filters.">
          <ResetViewButton />
        </Empty>
      );
    if (deleted)
      return (
        <Empty icon={Trash2} title="No deleted rows" text="Rows that you delete are kept here, and can be restored." />
      );
    return (
      <Empty icon={Inbox} title="No rows yet" text={`There is no ${entity.label.toLowerCase()} that you can see.`}>
        <NewRowButton entity={entity} label="Add the first row" />
      </Empty>
    );
  }

  return (
    <>
      <FilterBar entity={entity} view={view}>
        <ColumnChooser entity={entity} columns={columns} />
        <Button
          look="quiet"
          icon={Download}
          disabled={!page?.rows.length || !!error}
          onClick={() => setExporting(true)}
        >
          <span className="optional">Export</span>
        </Button>
        <ToCode operation={operation} />
        <Button icon={RotateCw} label="Refresh" onClick={() => void refreshData()} />
      </FilterBar>
      {body()}
      <SelectionBar source={source} columns={columns} selection={selection} />
      {page && !view.error && (
        <Pager entity={entity} page={page} count={count} error={query.error} onGo={(next) => setParams({ page: next })}>
          {isLive && (
            <span className="live" title="This table updates by itself.">
              Live
            </span>
          )}
        </Pager>
      )}
      {isExporting && (
        <ExportDialog source={source} columns={columns} count={count} onClose={() => setExporting(false)} />
      )}
    </>
  );
}
