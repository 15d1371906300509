// This folder has the steps that turn declarations into the Model, in the order of ../build.ts. They share the drafts
// that this file describes.

import type { Location } from "../../common/problems";
import { didYouMean } from "../../common/words";
import type { DatabaseTypes } from "../database-types";
import type { TypeDeclaration, TypeReference } from "../declarations";
import type { Directives } from "../directives/directives";
import type { Entity, Field, OwnerRelation, Relation, ValueType } from "../model";
import type { Located, Report } from "../report";

/** A part of the Model while it is being built. */
export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** A placeholder for the name of a constraint or an index until `nameConstraints` gives it one. */
export const UNNAMED = "?";

/** A type or an interface, with all that it inherits. */
export interface ResolvedType {
  readonly declaration: TypeDeclaration;
  readonly directives: Directives;
  readonly members: ReadonlyMap<string, ResolvedMember>;
  /** The interfaces that it implements, directly or not. */
  readonly ancestors: readonly ResolvedType[];
  /** Whether one of its interfaces was reported. It may then lack members, which must not be reported as well. */
  readonly incomplete: boolean;
}

export interface ResolvedMember {
  readonly name: string;
  /** The name to use in messages, with the type that declares it: `Stamped.createdAt`. */
  readonly subject: string;
  readonly description?: string;
  readonly type: TypeReference;
  readonly directives: Directives;
  readonly location?: Location;
}

/** An entity that is being built, with the declarations that it comes from. */
export interface Draft {
  readonly entity: Mutable<Entity>;
  readonly resolved: ResolvedType;
  /** A variant's base. */
  readonly base?: Draft;
  readonly members: Map<string, ResolvedMember>;
  readonly fields: Map<string, Mutable<Field>>;
  readonly relations: Map<string, Relation>;
}

/** The state that all steps share. */
export interface Build {
  readonly types: DatabaseTypes;
  readonly report: Report;
  /** Built-in scalars, custom scalars and enums. */
  readonly valueTypes: ReadonlyMap<string, ValueType>;
  /** Bases come before their variants. */
  readonly drafts: ReadonlyMap<string, Draft>;
}

/**
 * Resolves a name in a directive's argument to a field, or to the link fields of a relation. A member that was
 * declared but could not be built has been reported already, and is not reported again.
 */
export function fieldsNamed(draft: Draft, name: string, at: Located, report: Report): readonly Field[] | undefined {
  const field = draft.fields.get(name);
  if (field) return [field];
  const relation = draft.relations.get(name);
  if (relation?.kind === "owner") return relation.fields;

  const { members } = draft;
  if (relation) {
    report.add(at, `${draft.entity.name}.${name} has no column of its own.`, "Name a field that holds a value.");
  } else if (!members.has(name) && !isUnbuilt(draft, name.replace(/Id$/, "")) && !draft.resolved.incomplete) {
    const hint = didYouMean(name, [...members.keys(), ...draft.fields.keys()]) ?? "Declare it, or name another field.";
    report.add(at, `${draft.entity.name} has no field "${name}".`, hint);
  }
  return undefined;
}

/** Like `fieldsNamed`, for an argument that needs exactly one column. */
export function fieldNamed(draft: Draft, name: string, at: Located, report: Report): Field | undefined {
  const fields = fieldsNamed(draft, name, at, report);
  if (!fields || fields.length === 1) return fields?.[0];
  const names = fields.map((field) => field.name).join(", ");
  report.add(at, `${draft.entity.name}.${name} is linked by several columns.`, `Name one of ${names}.`);
  return undefined;
}

/** Gives undefined unless every name resolves. */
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

/** Names a member by the type that declares it, so that an inherited problem is reported only once. */
export function subjectOf(draft: Draft, name: string): string {
  return draft.members.get(name)?.subject ?? `${draft.entity.name}.${name}`;
}

export function ownersOf(draft: Draft): OwnerRelation[] {
  return [...draft.relations.values()].filter((relation) => relation.kind === "owner");
}
