import type { GraphQLSchema } from "graphql";
import { buildApiSchema } from "../../core/api/schema";
import { rootFieldNames } from "../../core/model/api-names";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { Model } from "../../core/model/model";
import { camelCase, pluralOf, singularOf, snakeCase, upperFirst } from "../../core/model/naming";
import { SCALAR_NAMES } from "../../core/scalars/names";
import { modelFromSdl } from "../../core/sdl/read";
import { createValueForms } from "../../core/values/forms";
import type { FullName } from "../../engine/migrate/catalog";
import { Namespace, toTypeName } from "./names";
import { isView, type PulledTable } from "./plan";
import { shortSingular } from "./short-names";

/** What the project has before `pull` adds to it. */
export interface ExistingProject {
  readonly model: Model;
  readonly schema: GraphQLSchema;
}

const ACTIONS = ["create", "update", "upsert", "delete"];

/**
 * Names the pulled types. Type names start in upper case and root fields in lower case, so one namespace holds both.
 */
export class TypeNames {
  readonly #names = new Namespace();
  readonly #generated: GeneratedNames;

  constructor(
    private readonly defaultSchema: string,
    existing: ExistingProject | undefined,
    types: DatabaseTypes,
    private readonly short: boolean,
  ) {
    this.#generated = generatedNames(types);
    this.#names.reserve(this.#generated.shared);
    if (!existing) return;
    const { model, schema } = existing;
    const roots = [schema.getQueryType(), schema.getMutationType()];
    this.#names.reserve([schema.getTypeMap(), ...roots.map((root) => root?.getFields() ?? {})].flatMap(Object.keys));
    this.#names.reserve(model.entities.flatMap(({ name }) => [name, ...this.#ofEntity(name)]));
    this.#names.reserve([...model.enums, ...model.scalars].flatMap(({ name }) => [name, ...this.#ofEnum(name)]));
    this.#names.reserve(model.interfaces.map(({ name }) => name));
  }

  /** Every table that can have its plain name gets it before any other table gets a longer one. */
  nameTables(tables: readonly PulledTable[]): void {
    const derived = (name: string) => this.#ofEntity(name);
    const ranked = tables.filter(({ mapped }) => !mapped).map((table) => ({ table, rank: this.#rank(table) }));
    const unnamed = ranked.sort((a, b) => a.rank - b.rank).map(({ table }) => table);
    for (const table of unnamed) {
      const name = plainName(table, this.short);
      if (this.#names.isFree([name, ...derived(name)])) table.name = this.#names.take([name], derived);
    }
    for (const table of unnamed.filter(({ name }) => name === "")) {
      const { source } = table;
      const longer = isView(source)
        ? `${plainName(table, this.short)}View`
        : `${toTypeName(source.name, "Table")}Record`;
      table.name = this.#names.take([...this.#withSchema(source, plainName(table, this.short)), longer], derived);
    }
  }

  nameResultType(candidates: readonly string[]): string {
    return this.#names.take(candidates, (name) => this.#generated.entitySuffixes.map((suffix) => name + suffix));
  }

  nameRootField(candidates: readonly string[], derived: (name: string) => readonly string[]): string {
    return this.#names.take(candidates, derived);
  }

  nameEnum(type: FullName): string {
    const name = toTypeName(type.name, "Enum");
    return this.#names.take([name, ...this.#withSchema(type, name), `${name}Enum`], (each) => this.#ofEnum(each));
  }

  /**
   * Lower ranks choose first: tables before views, the default schema before others, `item` before `items`, and `order`
   * before `order_filter`.
   */
  #rank(table: PulledTable): number {
    const { schema, name } = table.source;
    const penalties = [
      isView(table.source),
      schema !== this.defaultSchema,
      snakeCase(plainName(table, this.short)) !== name,
    ];
    const [view = 0, elsewhere = 0, inexact = 0] = penalties.map(Number);
    return view * 2000 + elsewhere * 1000 + plainName(table, this.short).length * 2 + inexact;
  }

  #withSchema({ schema }: FullName, name: string): string[] {
    return schema === this.defaultSchema ? [] : [toTypeName(schema, "Schema") + name];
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

export function plainName({ source }: PulledTable, short: boolean): string {
  const name = toTypeName(source.name, "Table");
  // A row of `user_data` is not called a UserDatum.
  if (/(data|media)$/i.test(name)) return name;
  return short ? shortSingular(name) : singularOf(name);
}

/** The names that the API generates, which a pulled type must avoid. */
interface GeneratedNames {
  readonly shared: readonly string[];
  readonly entitySuffixes: readonly string[];
  readonly enumSuffixes: readonly string[];
}

const SAMPLE = `
  enum SampleEnum { ONE }
  type SampleEntity @entity @audited @tree(position: "position") {
    id: Int!
    position: Int
    choice: SampleEnum
    choices: [SampleEnum!]
    ${SCALAR_NAMES.map((name) => `a${name}: ${name} many${name}: [${name}!]`).join("\n")}
  }`;

/** Builds the API of a model that uses every feature, so that these lists cannot get out of date. */
function generatedNames(types: DatabaseTypes): GeneratedNames {
  const model = modelFromSdl(types, [{ file: "sample", text: SAMPLE }]);
  const forms = createValueForms({ types, codecs: new Map(), encryptionKeys: [] });
  const names = Object.keys(buildApiSchema({ model, forms, extensions: [] }).getTypeMap());
  const suffixes = (prefix: string) =>
    names.filter((name) => name.startsWith(prefix) && name !== prefix).map((name) => name.slice(prefix.length));
  return {
    shared: [...names.filter((name) => !name.startsWith("Sample")), "Subscription"],
    entitySuffixes: suffixes("SampleEntity"),
    enumSuffixes: suffixes("SampleEnum"),
  };
}
