import { ChevronRight } from "lucide-react";
import { type CSSProperties, type KeyboardEvent, type MouseEvent, useEffect, useRef } from "react";
import type { Row } from "../model/model";
import { idOf, titleOf } from "../model/rows";
import { openRow } from "../row/row-link";
import { countOf, formatCount } from "../values/words";
import { canMove, descendantCount, type OutlineNode, type Side } from "./nodes";
import { useOutline } from "./outline-state";
import { useNodeDrag } from "./use-node-drag";

interface Props {
  readonly node: OutlineNode;
  readonly depth: number;
  /** Its neighbours among its siblings. */
  readonly previous?: Row;
  readonly next?: Row;
}

export function TreeNode({ node, depth, previous, next }: Props) {
  const { entity, tree, expanded, expand, openId, wanted, setWanted, held, setHeld, move } = useOutline();
  const { row, parent } = node;
  const id = idOf(entity, row);
  const count = descendantCount(row);
  const isExpanded = count > 0 && expanded.has(id);
  const element = useRef<HTMLDivElement>(null);
  const isWanted = wanted?.id === id && wanted.parentId === (parent && idOf(entity, parent.row));
  useEffect(() => {
    if (!isWanted) return;
    element.current?.scrollIntoView({ block: "nearest" });
    if (wanted.focus) element.current?.focus();
    setWanted(undefined);
  }, [isWanted, wanted, setWanted]);

  const moveBy = (side: Side, target: OutlineNode | undefined) => () => target && void move(row, side, target);
  const sibling = (other: Row | undefined) => other && { row: other, parent };
  const isOrdered = entity.operations.move !== undefined;
  const moves = {
    "Alt+ArrowUp": moveBy("before", isOrdered ? sibling(previous) : undefined),
    "Alt+ArrowDown": moveBy("after", isOrdered ? sibling(next) : undefined),
    "Alt+ArrowRight": moveBy("lastIn", sibling(previous)),
    "Alt+ArrowLeft": moveBy("after", parent),
    "Ctrl+x": () => setHeld(row),
    "Ctrl+v": () => held && void move(held, "lastIn", node),
    Escape: () => setHeld(undefined),
  };
  const keys: Record<string, (() => unknown) | false> = {
    Enter: () => openRow(entity, row),
    ArrowRight: count > 0 && !isExpanded && (() => expand([row])),
    ArrowLeft: isExpanded && (() => expand([row], false)),
    ...(canMove(entity, tree) && moves),
  };
  const onKeyDown = (event: KeyboardEvent) => {
    const action = keys[(event.altKey ? "Alt+" : event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };
  const toggle = (event: MouseEvent) => {
    event.stopPropagation();
    expand([row], !isExpanded);
  };

  return (
    <div
      ref={element}
      className="node"
      role="treeitem"
      tabIndex={-1}
      aria-level={depth}
      aria-expanded={count > 0 ? isExpanded : undefined}
      aria-selected={id === openId}
      style={{ "--depth": depth } as CSSProperties}
      onClick={() => openRow(entity, row)}
      onKeyDown={onKeyDown}
      {...useNodeDrag(node)}
    >
      <span className="twisty" onClick={count > 0 ? toggle : undefined}>
        {count > 0 && <ChevronRight aria-hidden />}
      </span>
      <span className="clip">{titleOf(entity, row)}</span>
      {count > 0 && (
        <span className="count" title={`${countOf(count, "node")} below`}>
          {formatCount(count)}
        </span>
      )}
    </div>
  );
}
