import { type CSSProperties, Fragment, useState } from "react";
import { messageOf } from "../api/client";
import { useOperation } from "../api/queries";
import { idOf } from "../model/rows";
import { pageOperation, readPage } from "../table/pages";
import { descendantCount, LEVEL_SIZE, levelSource, type OutlineNode, nodeSelection } from "./nodes";
import { useOutline } from "./outline-state";
import { TreeNode } from "./tree-node";

interface Props {
  readonly parent?: OutlineNode;
  readonly depth: number;
}

/** The children of one node, which are read when it opens. */
export function Level({ parent, depth }: Props) {
  const { entity, tree, expanded } = useOutline();
  const [size, setSize] = useState(LEVEL_SIZE);
  const source = levelSource(entity, tree, parent?.row);
  const query = useOperation(pageOperation(source, nodeSelection(entity), "", size), { keepPrevious: true });
  const { rows, next } = readPage(source, query.data, "", size);
  const more = () => (query.error ? void query.refetch() : next && setSize(size * 2));
  const note = query.error ? `${messageOf(query.error)} Try again` : query.isPending ? "Loading…" : next && "Show more";
  return (
    <>
      {rows.map((row, index) => {
        const id = idOf(entity, row);
        const node = { row, parent };
        return (
          <Fragment key={id}>
            <TreeNode node={node} depth={depth} previous={rows[index - 1]} next={rows[index + 1]} />
            {expanded.has(id) && descendantCount(row) > 0 && <Level parent={node} depth={depth + 1} />}
          </Fragment>
        );
      })}
      {note && (
        <div
          className="node note"
          role="treeitem"
          aria-level={depth}
          aria-selected={false}
          tabIndex={-1}
          style={{ "--depth": depth } as CSSProperties}
          onClick={more}
          onKeyDown={({ key }) => key === "Enter" && more()}
        >
          {note}
        </div>
      )}
    </>
  );
}
