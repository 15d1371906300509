import { storedFields } from "../../../api/members";
import { badInput, defined, EspalierError } from "../../../common/errors";
import { groupBy } from "../../../common/group-by";
import type { Field } from "../../../model/model";
import type { ValueForms } from "../../../values/form";
import { type Row } from "../mapping";
import { fingerprint, isStoredHash, isUnedited } from "../snapshot";
import { foldExtras, linkValues, StoredHash } from "../values";
import { notFound } from "./existing";
import type { Link, Node } from "./graph";
import { keyFields, type Store } from "./store";

/** Inserts the new nodes, a level of the graph at a time, each after the rows that it links to. */
export async function insertRows(nodes: readonly Node[], store: Store): Promise<void> {
  const waiting = new Set(nodes.filter(({ stored }) => !stored));
  const dependents = groupBy(
    [...waiting].flatMap((node) => node.links.map(({ target }) => ({ node, target }))),
    ({ target }) => target,
  );
  const isSettled = ({ target }: Link): boolean => !target || target.stored !== undefined;
  let candidates = [...waiting];
  while (waiting.size > 0) {
    let level = candidates.filter((node) => waiting.has(node) && node.links.every(isSettled));
    // In a circle of new rows, the links that may be null are made afterwards.
    if (level.length === 0)
      level = [...waiting].filter(({ links }) =>
        links.every((link) => isSettled(link) || link.relation.fields.some(({ required }) => !required)),
      );
    if (level.length === 0)
      throw badInput("These new rows require each other, so none can be first. Make one of their links optional.");
    for (const [entity, group] of groupBy(level, (node) => node.entity)) {
      if (entity.inheritance?.kind === "base") throw badInput(`A new ${entity.name} must be one of its variants.`);
      const values = group.map((node) => editedValues(node, store.mapping.forms));
      const rows = await store.insert(entity, values.map(byName));
      group.forEach((node, index) => {
        Object.assign(node, {
          stored: defined(rows[index], "an inserted row"),
          created: true,
          replaced: new Map(),
        });
        waiting.delete(node);
      });
    }
    candidates = [...new Set(level.flatMap((node) => dependents.get(node) ?? []).map(({ node }) => node))];
  }
}

/** The values that were edited and differ from the stored ones. Of a row that was just created, only links can. */
export function changesOf(node: Node, forms: ValueForms): Map<Field, unknown> {
  const stored = defined(node.stored, "a stored row");
  const values = node.created ? linkedValues(node, forms) : editedValues(node, forms);
  const changes = new Map(
    [...values].filter(([field, value]) => {
      const given = value instanceof StoredHash ? value.text : value;
      return (
        (!field.role || isEditedCreatedAt(field, node)) &&
        field !== node.entity.inheritance?.discriminator &&
        fingerprint(field, given, forms) !== fingerprint(field, stored[field.name], forms)
      );
    }),
  );
  foldExtras(changes, forms, (container) => (container.encrypted ? stored[container.name] : undefined));
  return changes;
}

/** Only a snapshot tells an edit from a copy that has lost its microseconds. */
function isEditedCreatedAt({ role }: Field, { snapshot }: Node): boolean {
  return role === "createdAt" && snapshot !== undefined;
}

export async function updateRow(node: Node, changes: ReadonlyMap<Field, unknown>, store: Store): Promise<void> {
  const { entity, row } = node;
  const stored = defined(node.stored, "a stored row");
  const version = node.created
    ? undefined
    : entity.fields.find(({ role, name }) => role === "version" && row[name] !== undefined);
  const expected = version ? { ...stored, [version.name]: row[version.name] } : stored;
  const [updated] = await store.update(
    entity,
    [...keyFields(entity), ...(version ? [version] : [])],
    [expected],
    byName(changes),
  );
  if (!updated && !version) throw notFound(node);
  if (!updated)
    throw new EspalierError(
      "STALE",
      `This ${entity.name} has changed since it was read. Read it again, and repeat the edit.`,
    );
  node.stored = updated;
  node.replaced = new Map([...changes.keys()].map((field) => [field, stored[field.name]]));
}

function editedValues(node: Node, forms: ValueForms): Map<Field, unknown> {
  const { entity, row, snapshot, stored } = node;
  const values = new Map<Field, unknown>();
  for (const field of storedFields(entity)) {
    const { source, name } = field;
    const value = row[name];
    if (value === undefined || source.kind === "computed" || (source.kind === "column" && source.generated)) continue;
    if (stored && snapshot && isUnedited(snapshot, field, row, stored, forms)) continue;
    values.set(field, field.password && isStoredHash(row, value) ? new StoredHash(value) : value);
  }
  return new Map([...values, ...linkedValues(node, forms)]);
}

function linkedValues({ entity, links }: Node, forms: ValueForms): Map<Field, unknown> {
  const values = new Map<Field, unknown>();
  for (const { relation, target } of links) {
    if (target && !target.stored) continue;
    for (const [{ name }, value] of linkValues(relation, target?.stored ?? null)) {
      // A variant has its own copy of each field.
      const field = defined(
        entity.fields.find((own) => own.name === name),
        `the field ${name}`,
      );
      if (values.has(field) && fingerprint(field, values.get(field), forms) !== fingerprint(field, value, forms)) {
        throw badInput(`One ${entity.name} is given two different values for ${relation.name}. Keep only one of them.`);
      }
      values.set(field, value);
    }
  }
  return values;
}

function byName(values: ReadonlyMap<Field, unknown>): Row {
  return Object.fromEntries([...values].map(([field, value]) => [field.name, value]));
}
