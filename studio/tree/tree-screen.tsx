import { ChevronsDownUp, ListTree, Search } from "lucide-react";
import { useEffect } from "react";
import { useOperation } from "../api/queries";
import { RowPicker } from "../editors/row-picker";
import { ToCode } from "../export/to-code";
import type { Entity } from "../model/model";
import { idOf, keyFromId, titleOf } from "../model/rows";
import { NewRowButton } from "../row/new-row-button";
import { openRow, useOpenId } from "../row/row-link";
import { pageOperation, readPage } from "../table/pages";
import { Button } from "../ui/button";
import { Empty, Failure, Loading } from "../ui/states";
import { Level } from "./level";
import { canMove, LEVEL_SIZE, levelSource, nodeSelection, type Tree, useAncestors } from "./nodes";
import { OutlineContext, useOutlineState } from "./outline-state";
import { moveFocusInOutline } from "./outline-keys";

export function TreeScreen({ entity, tree }: { readonly entity: Entity; readonly tree: Tree }) {
  const state = useOutlineState(entity, tree);
  const { expand, setWanted, held } = state;
  const openId = useOpenId(entity);
  const ancestors = useAncestors(entity, tree, openId === undefined ? undefined : keyFromId(entity, openId));
  useEffect(() => {
    if (!ancestors || !openId) return;
    const parent = ancestors.at(-1);
    expand(ancestors);
    setWanted({ id: openId, parentId: parent && idOf(entity, parent), focus: false });
  }, [entity, ancestors, openId, expand, setWanted]);

  const source = levelSource(entity, tree);
  const operation = pageOperation(source, nodeSelection(entity), "", LEVEL_SIZE);
  const roots = useOperation(operation);

  function body() {
    if (roots.data === undefined)
      return roots.error ? <Failure error={roots.error} retry={roots.refetch} /> : <Loading />;
    if (readPage(source, roots.data, "", LEVEL_SIZE).rows.length === 0) {
      return (
        <Empty icon={ListTree} title="The tree is empty" text="A row without a parent becomes a root.">
          <NewRowButton entity={entity} label="Add a root" />
        </Empty>
      );
    }
    return (
      <div className="outline" role="tree" aria-label={entity.label} tabIndex={0} onKeyDown={moveFocusInOutline}>
        <Level depth={1} />
      </div>
    );
  }

  return (
    <OutlineContext.Provider value={{ ...state, openId }}>
      <div className="toolbar">
        <RowPicker entity={entity} onPick={(row) => openRow(entity, row)}>
          <Button icon={Search}>Find a node</Button>
        </RowPicker>
        <span className="spacer" />
        <Button look="quiet" icon={ChevronsDownUp} disabled={state.expanded.size === 0} onClick={state.collapseAll}>
          <span className="optional">Collapse all</span>
        </Button>
        <ToCode operation={operation} />
      </div>
      {body()}
      {canMove(entity, tree) && (
        <footer className="pager">
          <span className="clip" role="status">
            {held ? (
              <>
                Moving <b>{titleOf(entity, held)}</b>. Drop it, or press <kbd>Ctrl V</kbd> on its new parent.
              </>
            ) : (
              <>
                To move a node, drag it, press <kbd>Alt</kbd> and an arrow, or cut and paste it.
              </>
            )}
          </span>
        </footer>
      )}
    </OutlineContext.Provider>
  );
}
