// Reads the stored row of each object that has one, without a lock, to tell new objects and real edits.

import { badInput, EspalierError } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/group-by";
import { variantOf } from "../../../engine/write/find/candidates";
import { wholeRowFields, instanceOfTexts } from "../../../engine/write/instances";
import type { WriteScope } from "../../../engine/write/scope";
import { textsOfCells } from "../../../engine/write/texts";
import { atOrdinal, type Command, keyColumns } from "../../../engine/write/writer";
import type { Field } from "../../../core/model/model";
import type { Mapping } from "../mapping";
import { converting } from "../values";
import type { Node } from "./graph";

export async function readStored(scope: WriteScope, mapping: Mapping, nodes: readonly Node[]): Promise<void> {
  const keys = new Map(
    nodes.map((node) => [node, keyTexts(scope, node.entity.primaryKey?.fields, (field) => keyValue(node, field))]),
  );
  const keyed = nodes.filter((node) => keys.get(node));
  // A row that is read as its base is read again as its variant.
  for (let unread = keyed; unread.length > 0;) {
    const groups = groupBy(unread, (node) => node.entity);
    const again: Node[] = (unread = []);
    const commands = [...groups].map(([entity, group]): Command => {
      const fields = wholeRowFields(entity);
      const columns = keyColumns(
        entity.primaryKey?.fields ?? [],
        group.map((node) => keys.get(node) ?? []),
      );
      return {
        plan: { kind: "find", entity, fields, keys: columns, visible: [] },
        onResult({ rows }) {
          for (const cells of rows) {
            const node = atOrdinal(group, cells[0]);
            const texts = textsOfCells(fields, cells, 1);
            node.entity = variantOf(scope, entity, texts);
            if (node.entity === entity) node.stored = { texts, values: instanceOfTexts(scope, entity, texts) };
            else again.push(node);
          }
        },
      };
    });
    await scope.writer.run(commands);
  }
  for (const { entity, row, stored } of keyed) {
    const name = entity.inheritance?.discriminator.name;
    if (!name || !stored || row[name] === undefined || row[name] === stored.values[name]) continue;
    throw badInput(`${entity.name}.${name} tells the row's variant, which never changes. Create a new row instead.`);
  }
  const lost = keyed.find((node) => !node.stored && (node.snapshot?.found ?? isReference(node, mapping)));
  if (!lost) return;
  const message = `A ${lost.entity.name} that was to be saved or linked does not exist, or no longer does.`;
  throw new EspalierError("NOT_FOUND", message);
}

/** The texts of a key, unless it lacks a part. */
export function keyTexts(
  { forms }: WriteScope,
  fields: readonly Field[] | undefined,
  valueOf: (field: Field) => unknown,
): string[] | undefined {
  const values = fields?.map(valueOf) ?? [undefined];
  if (values.some((value) => value === undefined || value === null)) return undefined;
  return fields?.map((field, index) => converting(field, () => forms.of(field).toOperand(values[index])));
}

/** A part of a key may come through a link, as an order's id does for its lines. */
function keyValue(node: Node, field: Field, visited: ReadonlySet<Node> = new Set()): unknown {
  const own = node.row[field.name];
  if (own !== undefined || visited.has(node)) return own;
  for (const { relation, target } of node.links) {
    const reference = relation.references[relation.fields.findIndex(({ name }) => name === field.name)];
    const value = target && reference ? keyValue(target, reference, new Set(visited).add(node)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A related plain object that holds only a key names a row, and never makes one. */
function isReference({ entity, row, root }: Node, { classes }: Mapping): boolean {
  const key = entity.primaryKey?.fields.map(({ name }) => name) ?? [];
  const given = Object.keys(row).filter((name) => row[name] !== undefined);
  return !root && !classes.entityOf(row) && given.length === key.length && given.every((name) => key.includes(name));
}
