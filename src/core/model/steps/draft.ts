import type { Location } from "../../common/problems";
import { didYouMean } from "../../common/suggest";
import type { DatabaseTypes } from "../database-types";
import type { TypeDeclaration, TypeReference } from "../declarations";
import type { Directives } from "../directives/directives";
import type { Entity, Field, OwnerRelation, Relation, ValueType } from "../model";
import type { Located, Report } from "../report";

/** A part of the Model while it is being built. */
export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** Stands for the name of a constraint or an index until `nameConstraints` gives it one. */
export const UNNAMED = "?";

/** A type or an interface, with all that it inherits. */
export interface Shape {
  readonly declaration: TypeDeclaration;
  readonly directives: Directives;
  readonly members: ReadonlyMap<string, MemberShape>;
  /** The interfaces that it implements, directly or not. */
  readonly ancestors: readonly Shape[];
  /** An interface that it names was reported, so it may lack members through no fault of its own. */
  readonly incomplete: boolean;
}

export interface MemberShape {
  readonly name: string;
  /** For messages, by the type that declares it: `Stamped.createdAt`. */
  readonly subject: string;
  readonly description?: string;
  readonly type: TypeReference;
  readonly directives: Directives;
  readonly location?: Location;
}

/** An entity, and what the steps know of it besides. */
export interface Draft {
  readonly entity: Mutable<Entity>;
  readonly shape: Shape;
  /** For a variant. */
  readonly base?: Draft;
  readonly members: Map<string, MemberShape>;
  readonly fields: Map<string, Mutable<Field>>;
  readonly relations: Map<string, Relation>;
}

/** What every step works on. */
export interface Build {
  readonly types: DatabaseTypes;
  readonly report: Report;
  /** Built-in scalars, custom scalars and enums. */
  readonly valueTypes: ReadonlyMap<string, ValueType>;
  /** Bases come before their variants. */
  readonly drafts: ReadonlyMap<string, Draft>;
}

/**
 * The fields that `name` stands for in an argument: a field, or those that hold a relation's link. A member that was
 * declared but could not be built has had its own problem, and gets no second one.
 */
export function fieldsNamed(draft: Draft, name: string, at: Located, report: Report): readonly Field[] | undefined {
  const field = draft.fields.get(name);
  if (field) return [field];
  const relation = draft.relations.get(name);
  if (relation?.kind === "owner") return relation.fields;

  const { members } = draft;
  if (relation) {
    report.add(at, `${draft.entity.name}.${name} has no column of its own.`, "Name a field that holds a value.");
  } else if (!members.has(name) && !isUnbuilt(draft, name.replace(/Id$/, "")) && !draft.shape.incomplete) {
    const hint = didYouMean(name, [...members.keys(), ...draft.fields.keys()]) ?? "Declare it, or name another field.";
    report.add(at, `${draft.entity.name} has no field "${name}".`, hint);
  }
  return undefined;
}

/** The same, where one column is needed. */
export function fieldNamed(draft: Draft, name: string, at: Located, report: Report): Field | undefined {
  const fields = fieldsNamed(draft, name, at, report);
  if (!fields || fields.length === 1) return fields?.[0];
  const names = fields.map((field) => field.name).join(", ");
  report.add(at, `${draft.entity.name}.${name} is linked by several columns.`, `Name one of ${names}.`);
  return undefined;
}

/** Undefined unless every name stands for something. */
export function allFieldsNamed(
  draft: Draft,
  names: readonly string[],
  at: Located,
  report: Report,
): readonly Field[] | undefined {
  const found = names.map((name) => fieldsNamed(draft, name, at, report));
  return found.every((fields) => fields !== undefined) ? found.flat() : undefined;
}

function isUnbuilt(draft: Draft, name: string): boolean {
  return draft.members.has(name) && !draft.fields.has(name) && !draft.relations.has(name);
}

/** How a member is named in messages: by the type that declares it, so that an inherited fault is told once. */
export function subjectOf(draft: Draft, name: string): string {
  return draft.members.get(name)?.subject ?? `${draft.entity.name}.${name}`;
}

export function ownersOf(draft: Draft): OwnerRelation[] {
  return [...draft.relations.values()].filter((relation) => relation.kind === "owner");
}
