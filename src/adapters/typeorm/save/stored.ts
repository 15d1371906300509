// Reads each object's stored row, without a lock, to find out which objects are new and which values have changed.

import { badInput, EspalierError } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/util";
import type { Field } from "../../../core/model/model";
import { variantOf } from "../../../engine/write/find/candidates";
import { instanceOfTexts, wholeRowFields } from "../../../engine/write/instances";
import type { WriteScope } from "../../../engine/write/scope";
import { textsOfCells } from "../../../engine/write/texts";
import { atOrdinal, keyColumns, type Command } from "../../../engine/write/writer";
import type { Mapping } from "../mapping";
import { withFieldName } from "../values";
import type { SaveNode } from "./graph";

export async function loadStoredRows(scope: WriteScope, mapping: Mapping, nodes: readonly SaveNode[]): Promise<void> {
  const keys = new Map(
    nodes.map((node) => [node, keyTexts(scope, node.entity.primaryKey?.fields, (field) => keyValue(node, field))]),
  );
  const keyed = nodes.filter((node) => keys.get(node));
  // A row that turns out to be a variant of its entity is read again, with the variant's fields.
  for (let unread = keyed; unread.length > 0;) {
    const groups = groupBy(unread, (node) => node.entity);
    const again: SaveNode[] = (unread = []);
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
    throw badInput(`${entity.name}.${name} decides the row's variant, which never changes. Create a new row instead.`);
  }
  const missing = keyed.find((node) => !node.stored && (node.snapshot?.found ?? isReference(node, mapping)));
  if (!missing) return;
  const message = `A ${missing.entity.name} that was to be saved or linked does not exist, or no longer does.`;
  throw new EspalierError("NOT_FOUND", message);
}

/** The texts of a key's values, or undefined if one is missing. */
export function keyTexts(
  { forms }: WriteScope,
  fields: readonly Field[] | undefined,
  valueOf: (field: Field) => unknown,
): string[] | undefined {
  const values = fields?.map(valueOf) ?? [undefined];
  if (values.some((value) => value === undefined || value === null)) return undefined;
  return fields?.map((field, index) => withFieldName(field, () => forms.of(field).toOperand(values[index])));
}

/** A part of a key may come from a related object, as an order's id does for its lines. */
function keyValue(node: SaveNode, field: Field, visited: ReadonlySet<SaveNode> = new Set()): unknown {
  const given = node.row[field.name];
  if (given !== undefined || visited.has(node)) return given;
  for (const { relation, target } of node.links) {
    const reference = relation.references[relation.fields.findIndex(({ name }) => name === field.name)];
    const value = target && reference ? keyValue(target, reference, new Set(visited).add(node)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A related plain object that has only a key refers to an existing row, and never creates one. */
function isReference({ entity, row, root }: SaveNode, { classes }: Mapping): boolean {
  const key = entity.primaryKey?.fields.map(({ name }) => name) ?? [];
  const given = Object.keys(row).filter((name) => row[name] !== undefined);
  return !root && !classes.entityOf(row) && given.length === key.length && given.every((name) => key.includes(name));
}
