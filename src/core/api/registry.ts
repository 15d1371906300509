import { type GraphQLNamedType, specifiedScalarTypes } from "graphql";
import type { Problem } from "../common/problems";
import type { Model } from "../model/model";
import { SCALAR_NAMES } from "../scalars/names";
import type { TypeOwner } from "./types";

/** The owner of the types that every API shares. */
export const ESPALIER: TypeOwner = { name: "Espalier" };

/** Makes each named type once, and notes the names that collide. */
export class TypeRegistry {
  readonly problems: Problem[] = [];
  /** In the order made. It grows while the fields of its types are first asked for. */
  readonly made: GraphQLNamedType[] = [];
  readonly #byName = new Map<string, Map<string, GraphQLNamedType>>();
  readonly #owners = new Map<string, TypeOwner>();

  constructor(model: Model) {
    for (const name of [...SCALAR_NAMES, ...specifiedScalarTypes.map(String)]) this.#owners.set(name, ESPALIER);
    for (const declared of [...model.enums, ...model.scalars]) this.#owners.set(declared.name, declared);
  }

  named<T extends GraphQLNamedType>(name: string, owner: TypeOwner, make: (name: string) => T): T {
    const byOwner = this.#byName.get(name) ?? new Map<string, GraphQLNamedType>();
    const known = byOwner.get(owner.name);
    if (known) return known as T;
    const rival = this.#owners.get(name);
    if (rival) this.#collide(name, rival, owner);
    const type = make(name);
    this.#owners.set(name, owner);
    this.#byName.set(name, byOwner.set(owner.name, type));
    this.made.push(type);
    return type;
  }

  /** The entries as a map of fields; a name that comes twice is a problem of `owner`. */
  fields<T>(type: string, owner: TypeOwner, entries: Iterable<readonly [string, T]>): Record<string, T> {
    const fields = Object.create(null) as Record<string, T>;
    for (const [name, field] of entries) {
      if (name in fields) {
        this.problems.push({
          location: owner.location,
          message: `The generated API would have two fields named "${type}.${name}".`,
          hint: `Rename the field or type that causes it. @column(name:) and @entity(table:) keep the name in the database.`,
        });
      }
      fields[name] = field;
    }
    if (Object.keys(fields).length === 0 && type === owner.name) {
      const hint = "Show one of its fields, or keep the whole type from the API with @retired.";
      this.problems.push({ location: owner.location, message: `${type} has no field that clients can see.`, hint });
    }
    return fields;
  }

  #collide(name: string, first: TypeOwner, second: TypeOwner): void {
    const [declared, other] = first.name === name || second === ESPALIER ? [first, second] : [second, first];
    const purpose = other === ESPALIER ? "a type of its own" : `a type for ${other.name}`;
    this.problems.push({
      location: declared.location,
      message: `The API needs the name "${name}" for ${declared.name}, and Espalier generates ${purpose} with that name.`,
      hint: `Rename ${declared.name}. @entity(table:) keeps the name of its table.`,
    });
  }
}
