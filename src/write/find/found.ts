import type { Entity, Field } from "../../model/model";
import type { Graph, Row, Text } from "../graph";
import type { WriteScope } from "../scope";
import { baseOf, hasField, referencedFields, shapeOf } from "../shape";
import { identity, keyOf } from "../texts";
import { merge } from "./merge";

/** The stored rows that a graph has met, so that each is one row however the input names it. */
export class FoundRows {
  readonly #tables = new Map<Entity, Map<string, Row>>();

  constructor(private readonly graph: Graph) {}

  /** `stored` must be no older than what has been added before. */
  add(row: Row, stored: Map<string, Text>): void {
    const { scope } = this.graph;
    const { locator } = row;
    row.state = "stored";
    row.stored = stored;
    row.entity = variantOf(scope, row.entity, stored);
    // A link that only served to name the row writes nothing.
    if (locator && row.links.length > 0) {
      const inKey = (field: Field): boolean => hasField(locator.fields, field);
      row.links = row.links.filter(
        ({ kind, relation }) => row.updated || kind !== "given" || !relation.fields.every(inKey),
      );
    }
    if (!row.entity.primaryKey) return;

    const table = this.#tables.get(baseOf(row.entity)) ?? new Map<string, Row>();
    this.#tables.set(baseOf(row.entity), table);
    const key = identity(keyOf(row));
    const known = table.get(key);
    if (!known) return void table.set(key, row);
    if (known.stored !== stored) for (const [name, text] of stored) known.stored?.set(name, text);
    merge(scope, known, row);
  }
}

/** What a write needs to know of the stored rows. Of rows that are only linked to, that is their keys. */
export function fieldsToRead({ model }: WriteScope, entity: Entity, written?: readonly Row[]): Field[] {
  const { owners, version, containers } = shapeOf(entity);
  const fields = new Set([...referencedFields(model, entity), entity.inheritance?.discriminator]);
  if (!written) return [...fields].filter((field) => field !== undefined);
  for (const field of [...owners.flatMap((relation) => relation.fields), version, entity.tree?.position])
    fields.add(field);
  for (const { more, values } of written) {
    for (const { field } of more?.edits ?? []) fields.add(field.source.kind === "extra" ? field.source.in : field);
    for (const [container, extras] of containers) {
      if (values.has(container.name) || extras.some(({ name }) => values.has(name))) fields.add(container);
    }
  }
  return [...fields].filter((field) => field !== undefined);
}

function variantOf({ forms }: WriteScope, entity: Entity, stored: ReadonlyMap<string, Text>): Entity {
  if (entity.inheritance?.kind !== "base") return entity;
  const { discriminator, variants } = entity.inheritance;
  const form = forms.of(discriminator);
  const is = ({ inheritance }: Entity): boolean =>
    inheritance?.kind === "variant" && form.toOperand(form.parse(inheritance.value)) === stored.get(discriminator.name);
  return variants.find(is) ?? entity;
}
