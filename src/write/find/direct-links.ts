import { defined } from "../../common/errors";
import type { OwnerRelation } from "../../model/model";
import { addRow, holds, type Graph, type Row } from "../graph";
import { inside, placed, type Place } from "../place";
import type { WriteScope } from "../scope";
import { shapeOf } from "../shape";
import { fromText, identity, sameText, textOf } from "../texts";

/** Makes `categoryId: 1` the link that `category: { id: 1 }` is, so that both are checked and ordered alike. */
export function adoptDirectLinks(graph: Graph): void {
  const { scope } = graph;
  const targets = new Map<string, Row>();
  for (const row of graph.rows.filter(({ values, same }) => values.size > 0 && !same)) {
    for (const relation of shapeOf(row.entity).owners) {
      const given = relation.fields.findLast(({ name }) => row.values.has(name));
      if (!given || row.links.some((link) => holds(link) && link.relation.name === relation.name)) continue;
      const texts = relation.fields.map((field) => textOf(scope, row, field));
      if (!texts.every((text) => typeof text === "string")) continue;
      if (relation.fields.every((field, index) => sameText(scope, field, texts[index], row.stored?.get(field.name))))
        continue;

      const at = inside(row.at, given.name);
      const key = `${relation.entity.name}.${relation.name}\0${identity(texts)}`;
      const target = targets.get(key) ?? addTarget(graph, relation, texts, at);
      targets.set(key, target);
      row.links.push({ relation, target, at, kind: "given" });
    }
  }
}

function addTarget(graph: Graph, relation: OwnerRelation, texts: readonly string[], at: Place): Row {
  try {
    const operands = texts.map((text, index) => referenceText(graph.scope, relation, index, text));
    return addRow(graph, relation.target, at, "find", { fields: relation.references, texts: operands, matched: false });
  } catch (error) {
    throw placed(error, at);
  }
}

function referenceText(scope: WriteScope, { fields, references }: OwnerRelation, index: number, text: string): string {
  const [field, reference] = [defined(fields[index], "a link field"), defined(references[index], "a referenced field")];
  return field.addedBy ? text : scope.forms.of(reference).toOperand(fromText(scope, field, text));
}
