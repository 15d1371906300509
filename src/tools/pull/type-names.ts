import type { GraphQLSchema } from "graphql";
import type { FullName } from "../../databases/postgres/schema/catalog/catalogue";
import { rootFieldNames } from "../../core/model/api-names";
import type { Model } from "../../core/model/model";
import { camelCase, pluralOf, singularOf, snakeCase, upperFirst } from "../../core/model/naming";
import { generatedNames } from "./generated-names";
import type { Table } from "./plan";
import { Namespace, typeWords } from "./words";

/** What the project has before `pull` adds to it. */
export interface Existing {
  readonly model: Model;
  readonly schema: GraphQLSchema;
}

const ACTIONS = ["create", "update", "upsert", "delete"];

/** Gives names to types. Type names start in upper case and root fields in lower, so one namespace holds both. */
export class TypeNames {
  readonly #names = new Namespace();
  readonly #generated = generatedNames();

  constructor(
    private readonly defaultSchema: string,
    existing: Existing | undefined,
  ) {
    this.#names.reserve(this.#generated.shared);
    if (!existing) return;
    const { model, schema } = existing;
    const roots = [schema.getQueryType(), schema.getMutationType()];
    this.#names.reserve([schema.getTypeMap(), ...roots.map((root) => root?.getFields() ?? {})].flatMap(Object.keys));
    this.#names.reserve(model.entities.flatMap(({ name }) => [name, ...this.#ofEntity(name)]));
    this.#names.reserve([...model.enums, ...model.scalars].flatMap(({ name }) => [name, ...this.#ofEnum(name)]));
    this.#names.reserve(model.interfaces.map(({ name }) => name));
  }

  /** Everything that can have its plain name gets it, before any other gets a longer one. */
  nameTables(tables: readonly Table[]): void {
    const brings = (name: string) => this.#ofEntity(name);
    const ranked = tables.filter(({ mapped }) => !mapped).map((table) => ({ table, rank: this.#rank(table) }));
    const unnamed = ranked.sort((a, b) => a.rank - b.rank).map(({ table }) => table);
    for (const table of unnamed) {
      const name = plainName(table);
      if (this.#names.isFree([name, ...brings(name)])) table.name = this.#names.take([name], brings);
    }
    for (const table of unnamed.filter(({ name }) => name === "")) {
      const { relation } = table;
      const longer = isView(table) ? `${plainName(table)}View` : `${typeWords(relation.name, "Table")}Record`;
      table.name = this.#names.take([...this.#withSchema(relation, plainName(table)), longer], brings);
    }
  }

  nameEnum(type: FullName): string {
    const name = typeWords(type.name, "Enum");
    return this.#names.take([name, ...this.#withSchema(type, name), `${name}Enum`], (each) => this.#ofEnum(each));
  }

  /** Tables before views, the default schema before others, `item` before `items`, `order` before `order_filter`. */
  #rank(table: Table): number {
    const { schema, name } = table.relation;
    const lapses = [isView(table), schema !== this.defaultSchema, snakeCase(plainName(table)) !== name];
    const [view = 0, elsewhere = 0, inexact = 0] = lapses.map(Number);
    return view * 2000 + elsewhere * 1000 + plainName(table).length * 2 + inexact;
  }

  #withSchema({ schema }: FullName, name: string): string[] {
    return schema === this.defaultSchema ? [] : [typeWords(schema, "Schema") + name];
  }

  #ofEntity(name: string): string[] {
    const singular = camelCase(name);
    const plural = pluralOf(singular);
    return [
      ...this.#generated.entitySuffixes.map((suffix) => name + suffix),
      ...rootFieldNames({ singular, plural, audited: false }),
      ...ACTIONS.flatMap((action) => [action + name, action + upperFirst(plural)]),
    ];
  }

  #ofEnum(name: string): string[] {
    return this.#generated.enumSuffixes.map((suffix) => name + suffix);
  }
}

function plainName({ relation }: Table): string {
  const name = typeWords(relation.name, "Table");
  // No one calls a row of `user_data` a UserDatum.
  return /(data|media)$/i.test(name) ? name : singularOf(name);
}

function isView({ relation }: Table): boolean {
  return relation.kind === "view" || relation.kind === "materialized view";
}
