// Places the entities of the diagram, and routes the relations between them.

import { Graph, layout } from "@dagrejs/dagre";
import { type Entity, type Field, fieldNamed, isRelation } from "../model/model";

export interface Edge {
  readonly from: Entity;
  readonly to: Entity;
  readonly kind: "link" | "many" | "variant";
  readonly label: string;
}

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Box extends Point {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  readonly more: number;
  readonly width: number;
  readonly height: number;
}

export interface Diagram {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly Box[];
  readonly lines: readonly (Edge & { readonly points: readonly Point[]; readonly isFar?: true })[];
  /** The outlines of the groups of a large model. */
  readonly frames?: readonly (Point & { readonly width: number; readonly height: number })[];
}

const HEAD_PX = 32;
const FIELD_PX = 20;
const MAX_FIELDS = 10;
const MARGIN_PX = 24;

/** Each relation once: from the side that holds the link, or from one end of a many-to-many relation. */
export function edgesOf(entities: readonly Entity[]): Edge[] {
  return entities.flatMap((from): Edge[] => {
    const own = from.all.filter(isRelation).filter(({ name }) => !from.base || !fieldNamed(from.base, name));
    const relations = own.flatMap(({ name, target: to, relation: { kind, inverse } }): Edge[] => {
      const label = `${from.name}.${name}`;
      if (kind === "owner") return [{ from, to, kind: "link", label }];
      if (kind === "inverse") return inverse ? [] : [{ from: to, to: from, kind: "link", label }];
      return !inverse || label <= `${to.name}.${inverse}` ? [{ from, to, kind: "many", label }] : [];
    });
    return from.base
      ? [...relations, { from, to: from.base, kind: "variant", label: `${from.name} is a ${from.base.name}` }]
      : relations;
  });
}

export function layOut(entities: readonly Entity[], edges: readonly Edge[], withFields: boolean): Diagram {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({
    rankdir: "RL",
    nodesep: withFields ? 28 : 8,
    edgesep: withFields ? 14 : 5,
    ranksep: withFields ? 72 : 56,
    marginx: MARGIN_PX,
    marginy: MARGIN_PX,
  });
  const sized = entities.map((entity) => {
    const own = withFields ? entity.fields.filter(({ name }) => !entity.base || !fieldNamed(entity.base, name)) : [];
    own.sort((a, b) => Number(entity.key.includes(b)) - Number(entity.key.includes(a)));
    const fields = own.length > MAX_FIELDS ? mainFields(entity, own) : own;
    const more = own.length - fields.length;
    const lines = fields.length + Math.sign(more);
    const width = withFields ? 208 : Math.min(240, Math.max(96, entity.label.length * 7.6 + 28));
    return { entity, fields, more, width, height: HEAD_PX + (lines > 0 ? lines * FIELD_PX + 10 : 0) };
  });
  for (const { entity, width, height } of sized) graph.setNode(entity.name, { width, height });
  const between = edges.filter(({ from, to }) => from !== to);
  for (const { from, to, label } of between) graph.setEdge(from.name, to.name, {}, label);
  layout(graph);

  const boxes = sized.map((box) => {
    const { x, y } = graph.node(box.entity.name) as Point;
    return { ...box, x: x - box.width / 2, y: y - box.height / 2 };
  });
  const lines = edges.flatMap((edge) => {
    const [from, to] = [edge.from, edge.to].map((end) => boxes.find(({ entity }) => entity === end));
    if (!from || !to) return [];
    if (from === to) return [{ ...edge, points: loopOf(from) }];
    const { points } = graph.edge(edge.from.name, edge.to.name, edge.label) as { points: Point[] };
    // The first and last two are on and beside the boxes. Those between lead around other boxes.
    return [{ ...edge, points: route(from, to, points.slice(2, -2)) }];
  });
  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number };
  return { width: width + MARGIN_PX, height, boxes, lines };
}

/** Keys and links say most about how an entity fits in. */
function mainFields(entity: Entity, fields: readonly Field[]): Field[] {
  const isStructural = (field: Field) => Number(entity.key.includes(field) || isRelation(field));
  const kept = fields.toSorted((a, b) => isStructural(b) - isStructural(a)).slice(0, MAX_FIELDS - 1);
  return fields.filter((field) => kept.includes(field));
}

/** A line leaves and meets its boxes at the middles of the sides that face each other. */
export function route(from: Box, to: Box, through: readonly Point[] = []): Point[] {
  const direction = from.x < to.x ? 1 : -1;
  const side = ({ x, y, width, height }: Box, sign: number, out: number) => ({
    x: x + width / 2 + sign * (width / 2 + out),
    y: y + height / 2,
  });
  return [
    side(from, direction, 0),
    side(from, direction, 22),
    ...through,
    side(to, -direction, 30),
    side(to, -direction, 0),
  ];
}

function loopOf({ x, y, width }: Box): Point[] {
  const right = x + width;
  return [
    { x: right, y: y + 25 },
    { x: right + 22, y: y + 25 },
    { x: right + 22, y: y + 8 },
    { x: right, y: y + 8 },
  ];
}

/** A smooth line through the middles of the segments. */
export function pathThrough(points: readonly Point[]): string {
  const steps = points.map((point, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${point.x},${point.y}`;
    if (!next) return points.length === 2 ? `L${point.x},${point.y}` : "";
    const end = index === points.length - 2 ? next : { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 };
    return `Q${point.x},${point.y} ${end.x},${end.y}`;
  });
  return steps.join(" ");
}
