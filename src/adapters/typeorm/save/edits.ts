// Tells what the user's code has edited of an object from what has only grown stale.

import { storedFields } from "../../../core/api/members";
import { isAssignable } from "../../../core/api/write/writable";
import { clearedBy } from "../../../engine/write/entity-info";
import { hasField } from "../../../core/model/fields";
import type { Field } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { fingerprint, isUnedited } from "../../../engine/write/snapshot";
import type { Node } from "./graph";

/** The fields that the object asks to write. A relation that is set speaks for the fields that hold its link. */
export function editedFields(node: Node, forms: ValueForms): Field[] {
  const { entity, row, snapshot, stored, links } = node;
  const linked = links.flatMap(({ relation, target }) => (target ? relation.fields : clearedBy(relation)));
  return storedFields(entity).filter((field) => {
    if (row[field.name] === undefined || !isAssignable(field) || hasField(linked, field)) return false;
    if (node.skipped?.has(field.name)) return false;
    if (!stored) return true;
    if (hasField(entity.primaryKey?.fields ?? [], field)) return false;
    // Only a snapshot tells an edit of the creation time from a copy that has lost its microseconds.
    if (field.role && (field.role !== "createdAt" || !snapshot)) return false;
    return !snapshot || !isUnedited(snapshot, field, row, stored.values, forms);
  });
}

/** Those of them whose values differ from the stored ones. */
export function changedFields(node: Node, forms: ValueForms): Field[] {
  const { row, stored } = node;
  const differs = (field: Field): boolean =>
    !stored || fingerprint(field, row[field.name], forms) !== fingerprint(field, stored.values[field.name], forms);
  return editedFields(node, forms).filter(differs);
}

/** The stored objects that were edited, or through whose one-to-many relations a stored object was. */
export function editedNodes(nodes: readonly Node[], forms: ValueForms): Set<Node> {
  const isRelinked = ({ links, snapshot }: Node): boolean =>
    !!snapshot?.found && links.some(({ kind }) => kind === "given");
  const edited = new Set(
    nodes.filter((node) => node.stored && (isRelinked(node) || editedFields(node, forms).length > 0)),
  );
  // The set grows while it is walked.
  for (const { holders } of edited) for (const { node } of holders) if (node.stored) edited.add(node);
  return edited;
}
