import { ArchiveRestore, Trash2 } from "lucide-react";
import { Link } from "wouter";
import { History } from "../history/history";
import { type Entity, fieldWithRole, type Row } from "../model/model";
import { titleOf } from "../model/rows";
import { useParams } from "../shell/address";
import { Breadcrumbs } from "../tree/breadcrumbs";
import { Button } from "../ui/button";
import { Time } from "../values/value";
import { PanelHeader } from "./panel-header";
import { RelatedRows } from "./related-rows";
import { RowForm } from "./row-form";
import { rowAddress } from "./row-link";
import { RowMenu } from "./row-menu";
import { HISTORY_TAB, RowTabs } from "./row-tabs";
import { restoreRows } from "./writes";

export function RowDetails({ entity, row }: { readonly entity: Entity; readonly row: Row }) {
  const tab = useParams().get("tab");
  const deletedAt = row[fieldWithRole(entity, "softDelete")?.name ?? ""];
  const isDeleted = typeof deletedAt === "string";
  const collections = isDeleted ? [] : entity.collections;
  const relation = collections.find(({ name }) => name === tab);
  const showsHistory = tab === HISTORY_TAB && entity.operations.history !== undefined;
  const above = (
    <>
      <Link href={rowAddress(entity, row)}>{entity.label}</Link>
      {entity.tree && !isDeleted && <Breadcrumbs entity={entity} tree={entity.tree} row={row} />}
    </>
  );
  return (
    <>
      <PanelHeader above={above} title={titleOf(entity, row)}>
        <RowMenu entity={entity} row={row} isDeleted={isDeleted} />
      </PanelHeader>
      {isDeleted && (
        <div className="notice">
          <Trash2 aria-hidden />
          <span className="spacer">
            Deleted <Time text={deletedAt} brief />
          </span>
          {entity.operations.restore && (
            <Button icon={ArchiveRestore} onClick={() => void restoreRows(entity, [row])}>
              Restore
            </Button>
          )}
        </div>
      )}
      <RowTabs
        entity={entity}
        row={row}
        collections={collections}
        current={showsHistory ? HISTORY_TAB : relation?.name}
      />
      {/* The form stays mounted under the other tabs, so that its edits last. */}
      <div className="panel-body" hidden={showsHistory || relation !== undefined}>
        <RowForm
          entity={entity}
          row={row}
          fields={entity.fields.filter(({ role }) => role !== "softDelete")}
          place="panel"
          readOnly={isDeleted || !entity.operations.update}
        />
      </div>
      {relation && <RelatedRows key={relation.name} entity={entity} row={row} relation={relation} />}
      {showsHistory && <History entity={entity} row={row} />}
    </>
  );
}
