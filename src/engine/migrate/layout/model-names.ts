import { addTo } from "../../../core/common/util";
import { isFromBase } from "../../../core/model/inheritance";
import type {
  Described,
  Entity,
  Field,
  JunctionRelation,
  Model,
  Numbering,
  OwnerRelation,
} from "../../../core/model/model";
import { compareNames, upperFirst } from "../../../core/model/naming";
import { unlessEmpty, type ModelIdentity } from "./layout";

/** The current name, followed by the earlier ones. */
type Names = readonly string[];

export function modelIdentityOf(part: Described): ModelIdentity {
  return fromNames(namesOf(part));
}

function fromNames([modelName = "", ...earlier]: Names, [alias, ...alsoEarlier]: Names = []): ModelIdentity {
  // Each list ends with the name in which every part has its earlier name. That is the likeliest, so it goes first.
  const formerly = [...new Set([...earlier.toReversed(), ...alsoEarlier.toReversed()])];
  return { modelName, alias, formerly: unlessEmpty(formerly.filter((name) => name !== modelName)) };
}

function namesOf({ name, renamedFrom }: Described): Names {
  return renamedFrom === undefined ? [name] : [name, renamedFrom];
}

function combine(left: Names, right: Names, join = (a: string, b: string) => `${a}.${b}`): Names {
  return left.flatMap((a) => right.map((b) => join(a, b)));
}

/** A link field that a relation added is renamed with the relation, and with the key that it refers to. */
function fieldNames(field: Field): Names {
  const reference = field.addedBy?.references[field.addedBy.fields.findIndex(({ name }) => name === field.name)];
  if (!field.addedBy || !reference) return namesOf(field);
  const isLoneKey = field.addedBy.references.length === 1 && field.name === `${field.addedBy.name}Id`;
  const keyNames = isLoneKey ? ["id"] : fieldNames(reference);
  const names = combine(namesOf(field.addedBy), keyNames, (relation, key) => relation + upperFirst(key));
  // The note on a kept column names its link field, so `@renamed` on a relation may give that name too.
  const { renamedFrom, fields } = field.addedBy;
  return [field.name, ...(renamedFrom !== undefined && fields.length === 1 ? [renamedFrom] : []), ...names];
}

/**
 * The names by which tables, columns and relations are recognized. A junction table takes them from the many-to-many
 * fields at its ends, since its generated names may swap when a type is renamed.
 */
export class ModelNames {
  readonly #ends = new Map<Entity, JunctionRelation[]>();

  constructor(model: Model) {
    const ends = model.entities.flatMap(({ relations }) => relations.filter((each) => each.kind === "junction"));
    for (const end of ends) {
      if (!end.junction.internal || isFromBase(end)) continue;
      addTo(this.#ends, end.junction, end);
    }
  }

  ofTable(entity: Entity): ModelIdentity {
    if (entity.counts) return fromNames(counterNames(entity.counts));
    const ends = this.#ends.get(entity)?.map(endNames) ?? [];
    const [first, second] = ends.sort(([a = ""], [b = ""]) => compareNames(a, b));
    return first ? fromNames(first, second) : modelIdentityOf(entity);
  }

  ofRelation(relation: OwnerRelation): ModelIdentity {
    return fromNames(...this.#relationNames(relation));
  }

  ofColumn(field: Field): ModelIdentity {
    const { entity } = field;
    if (entity.counts) {
      const source = [entity.counts.field, ...entity.counts.group].find(({ name }) => name === field.name);
      return fromNames(source ? fieldNames(source) : [field.name]);
    }
    if (entity.internal) {
      const links = entity.relations.filter((relation) => relation.kind === "owner");
      const link = links.find(({ fields }) => fields.includes(field));
      const reference = link?.references[link.fields.indexOf(field)];
      if (link && reference) {
        const [near, far] = this.#relationNames(link);
        return fromNames(combine(near, fieldNames(reference)), combine(far, fieldNames(reference)));
      }
    }
    const ofVariant = entity.inheritance?.kind === "variant";
    return fromNames(ofVariant ? combine(namesOf(entity), fieldNames(field)) : fieldNames(field));
  }

  /**
   * Each link of a junction table is the source of one end and the target of the other, so it has two lists of names.
   */
  #relationNames(relation: OwnerRelation): [Names, Names] {
    const ends = this.#ends.get(relation.entity) ?? [];
    const near = ends.find((end) => end.near === relation);
    const far = ends.find((end) => end.far === relation);
    return [near ? endNames(near) : namesOf(relation), far ? combine(endNames(far), ["target"]) : []];
  }
}

function endNames(end: JunctionRelation): Names {
  return combine(namesOf(end.entity), namesOf(end));
}

/** A table of counters is renamed with its type, its field and the fields of its group: `Issue.number per teamId`. */
function counterNames({ field, group }: Numbering): Names {
  const groups = group.reduce<Names>((names, part) => combine(names, fieldNames(part), (a, b) => `${a} ${b}`), [""]);
  const sorted = groups.map((names) => names.split(" ").sort().join(" "));
  return combine(combine(namesOf(field.entity), namesOf(field)), sorted, (a, b) => `${a} per${b || " table"}`);
}
