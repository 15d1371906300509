import type { DataSource, ObjectLiteral } from "typeorm";
import { RelationLoader } from "typeorm/query-builder/RelationLoader";
import { familyOf } from "../../core/api/members";
import type { Entity, Field } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { Mapping } from "./mapping";

// TypeORM's loaders of relations send keys as they are on the entity, and match rows up by `===`.

/** For `relation().loadOne()` and `loadMany()`: it gives TypeORM's loader the keys as their columns hold them. */
export class KeyRelationLoader extends RelationLoader {
  readonly #mapping: Mapping;

  constructor(dataSource: DataSource) {
    super(dataSource);
    this.#mapping = Mapping.of(dataSource);
  }

  override load(...[relation, given, ...rest]: Parameters<RelationLoader["load"]>): ReturnType<RelationLoader["load"]> {
    const { forms } = this.#mapping;
    const entity = this.#mapping.entityOf(relation.entityMetadata);
    const converted = entity ? convertedKeys(entity, forms) : [];
    const rows = [given].flat().map((row: ObjectLiteral) => {
      const held = converted.filter(({ name }) => row[name] !== undefined && row[name] !== null);
      return { ...row, ...Object.fromEntries(held.map((key) => [key.name, forms.of(key).toOperand(row[key.name])])) };
    });
    return super.load(relation, rows, ...rest);
  }
}

/** Whether `relationLoadStrategy: "query"` can find the related rows, whichever it is asked for. */
export function canLoadByQuery({ model, forms }: Mapping): boolean {
  return model.entities.every((entity) => convertedKeys(entity, forms).length === 0);
}

/** The fields that relations go by, and whose property is not what the column holds. */
function convertedKeys({ primaryKey, relations }: Entity, forms: ValueForms): Field[] {
  if (relations.length === 0) return [];
  const referenced = relations.flatMap((relation) => (relation.kind === "inverse" ? relation.owner.references : []));
  return [...new Set([...(primaryKey?.fields ?? []), ...referenced])].filter((field) => {
    const isPlain = ["integer", "text", "enum"].includes(familyOf(field)) || field.format.type === "uuid";
    return !isPlain || forms.hasCodec(field.type);
  });
}
