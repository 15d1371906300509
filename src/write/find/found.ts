import { hasField } from "../../model/fields";
import type { Entity, Field } from "../../model/model";
import type { Graph, Row, Text } from "../graph";
import type { WriteScope } from "../scope";
import { baseOf, referencedFields, shapeOf } from "../shape";
import { identity, keyOf } from "../texts";
import { familyFields } from "../tree/family";
import { merge } from "./merge";

/** The stored rows that a graph has met, so that each is one row however the input names it. */
export class FoundRows {
  readonly #tables = new Map<Entity, Map<string, Row>>();

  constructor(private readonly graph: Graph) {}

  /** `stored` must be no older than what has been added before. */
  add(row: Row, stored: Map<string, Text>): void {
    const { scope, purpose } = this.graph;
    const { locator } = row;
    row.state = "stored";
    row.stored = stored;
    row.entity = variantOf(scope, row.entity, stored);
    // A link that only served to name the row writes nothing.
    if (locator && row.links.length > 0 && !row.updated && purpose !== "build") {
      const inKey = (field: Field): boolean => hasField(locator.fields, field);
      row.links = row.links.filter(({ kind, relation }) => kind !== "given" || !relation.fields.every(inKey));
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
export function fieldsToRead({ model, origin }: WriteScope, entity: Entity, written?: readonly Row[]): Field[] {
  const { owners, version } = shapeOf(entity);
  const fields = new Set([...referencedFields(model, entity), entity.inheritance?.discriminator]);
  if (!written) return [...fields].filter((field) => field !== undefined);
  const { tree } = entity;
  const siblingFields = tree?.position ? [tree.position, ...familyFields(tree)] : [];
  for (const field of [...owners.flatMap((relation) => relation.fields), ...siblingFields, version]) fields.add(field);
  for (const row of written) for (const field of startingFields(row)) fields.add(field);
  // The user's code may be giving a stored hash back.
  if (origin === "code") for (const field of shapeOf(entity).columns) if (field.password) fields.add(field);
  return [...fields].filter((field) => field !== undefined);
}

const NO_FIELDS: readonly Field[] = [];

/** The fields whose new values depend on the stored ones: by an edit, or because they hold `@extra` fields. */
export function startingFields({ entity, more, values }: Row): readonly Field[] {
  const { containers } = shapeOf(entity);
  if (!more?.edits && containers.size === 0) return NO_FIELDS;
  const edited = more?.edits?.map(({ field }) => (field.source.kind === "extra" ? field.source.in : field)) ?? [];
  const written = [...containers].filter(([container, extras]) =>
    [container, ...extras].some(({ name }) => values.has(name)),
  );
  return [...edited, ...written.map(([container]) => container)];
}

function variantOf({ forms }: WriteScope, entity: Entity, stored: ReadonlyMap<string, Text>): Entity {
  if (entity.inheritance?.kind !== "base") return entity;
  const { discriminator, variants } = entity.inheritance;
  const form = forms.of(discriminator);
  const is = ({ inheritance }: Entity): boolean =>
    inheritance?.kind === "variant" && form.toOperand(form.parse(inheritance.value)) === stored.get(discriminator.name);
  return variants.find(is) ?? entity;
}
