import { type DragEvent, useState } from "react";
import { idOf } from "../model/rows";
import { canMove, type OutlineNode, type Side } from "./nodes";
import { useOutline } from "./outline-state";

/** Lets a node be dragged, and be dropped on: its edges mean beside it, and its middle means into it. */
export function useNodeDrag(node: OutlineNode) {
  const { entity, tree, held, setHeld, move } = useOutline();
  const [side, setSide] = useState<Side>();
  const isInHeld = (one: OutlineNode | undefined): boolean =>
    one !== undefined && held !== undefined && (idOf(entity, one.row) === idOf(entity, held) || isInHeld(one.parent));
  const sideAt = ({ currentTarget, clientY }: DragEvent): Side => {
    const { top, height } = currentTarget.getBoundingClientRect();
    const share = (clientY - top) / height;
    return share < 0.25 ? "before" : share > 0.75 ? "after" : "lastIn";
  };
  const accept = (event: DragEvent) => {
    if (!held || isInHeld(node)) return;
    event.preventDefault();
    setSide(sideAt(event));
  };
  return {
    draggable: canMove(entity, tree),
    "data-drop": side,
    "data-held": isInHeld(node) || undefined,
    onDragStart(event: DragEvent) {
      event.dataTransfer.effectAllowed = "move";
      event.dataTransfer.setData("application/x-espalier-node", "");
      setHeld(node.row);
    },
    onDragEnd: () => setHeld(undefined),
    onDragEnter: accept,
    onDragOver: accept,
    onDragLeave: () => setSide(undefined),
    onDrop(event: DragEvent) {
      event.preventDefault();
      setSide(undefined);
      if (held) void move(held, sideAt(event), node);
    },
  };
}
