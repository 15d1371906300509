import { createContext, useContext, useMemo, useState } from "react";
import type { Entity, Row } from "../model/model";
import { idOf, titleOf } from "../model/rows";
import { announce } from "../row/writes";
import { type OutlineNode, moveNode, type Side, type Tree } from "./nodes";

const WORDS = { before: "before", after: "after", lastIn: "into" };

/** What the nodes of one outline share. */
export function useOutlineState(entity: Entity, tree: Tree) {
  const [expanded, setExpanded] = useState<ReadonlySet<string>>(new Set());
  /** The node that takes the focus when it is next shown, as after a move to another level. */
  const [wanted, setWanted] = useState<{ readonly id: string; readonly parentId?: string; readonly focus: boolean }>();
  /** The node that is being dragged, or that was cut. */
  const [held, setHeld] = useState<Row>();

  const actions = useMemo(() => {
    const expand = (rows: readonly Row[], isOpen = true) => {
      const ids = rows.map((row) => idOf(entity, row));
      setExpanded((before) => new Set(isOpen ? [...before, ...ids] : [...before].filter((id) => !ids.includes(id))));
    };
    const move = async (node: Row, side: Side, target: OutlineNode) => {
      setHeld(undefined);
      const done = `Moved ${titleOf(entity, node)} ${WORDS[side]} ${titleOf(entity, target.row)}.`;
      if (!(await announce(moveNode(entity, tree, node, side, target), done))) return;
      const parent = side === "lastIn" ? target : target.parent;
      if (parent) expand([parent.row]);
      setWanted({ id: idOf(entity, node), parentId: parent && idOf(entity, parent.row), focus: true });
    };
    return { expand, move, setHeld, setWanted, collapseAll: () => setExpanded(new Set()) };
  }, [entity, tree]);
  return { entity, tree, expanded, wanted, held, ...actions };
}

export type Outline = ReturnType<typeof useOutlineState> & { readonly openId?: string };

export const OutlineContext = createContext<Outline | undefined>(undefined);

export function useOutline(): Outline {
  const outline = useContext(OutlineContext);
  if (!outline) throw new Error("A node is outside its outline.");
  return outline;
}
