import { addTo } from "../../common/group-by";
import type { InverseRelation, JunctionRelation } from "../../model/model";
import { lookupStatement, type Lookup } from "../../sql/write/select";
import { addRow, type Graph, type Link, type Row } from "../graph";
import { nth, textsByName, type Question } from "../questions";
import { isOwning, linkOf } from "../shape";
import { linkText } from "../texts";
import { fieldsToRead, type FoundRows } from "./found";
import { rowsOrNone, visiblePairs } from "./visible";

/** Finds and locks the rows that are now in the collections which the input sets anew. */
export function memberLookups(graph: Graph, found: FoundRows): Question[] {
  if (graph.purpose === "build") return [];
  const displacing = new Map<InverseRelation | JunctionRelation, Link[]>();
  for (const row of graph.rows) {
    if (row.state !== "stored" || row.same) continue;
    for (const collection of row.more?.collections ?? []) {
      if (!collection.replaces) continue;
      collection.replaces = false;
      const { relation, at } = collection;
      addTo(displacing, relation, { relation: linkOf(relation), target: row, at, kind: "displaced" });
    }
  }
  return [...displacing].map(([relation, links]) => memberLookup(graph, relation, links, found));
}

function memberLookup(
  graph: Graph,
  relation: InverseRelation | JunctionRelation,
  links: readonly Link[],
  found: FoundRows,
): Question {
  const { scope } = graph;
  const entity = relation.kind === "inverse" ? relation.target : relation.junction;
  const owner = linkOf(relation);
  const texts = links.map((link) => owner.fields.map((field) => linkText(scope, link, field) ?? null));
  const fields = fieldsToRead(scope, entity, []);
  const keys = { fields: owner.fields, texts };
  return {
    statement: lookupStatement(scope.forms, { entity, fields, keys, ...reach(graph, relation) }),
    size: links.length,
    answer(answers) {
      for (const cells of answers) {
        const link = nth(links, cells[0]);
        const member: Row = addRow(graph, entity, link.at, "find");
        member.links.push(link);
        if (relation.kind === "junction") member.more = { through: relation };
        found.add(member, textsByName(fields, cells, 1));
      }
    },
  };
}

/** Hidden members are left alone. */
function reach(
  { scope }: Graph,
  relation: InverseRelation | JunctionRelation,
): Pick<Lookup, "visible" | "lock" | "linkedTo"> {
  const visible = rowsOrNone(scope, relation.target, "READ");
  if (relation.kind === "inverse") return { visible, lock: isOwning(relation.owner) ? "UPDATE" : "NO KEY UPDATE" };
  return {
    visible: visiblePairs(scope, relation.junction),
    lock: "UPDATE",
    linkedTo: { relation: relation.far, visible },
  };
}
