import type { GraphQLField } from "graphql";
import type { AllowRule, Entity, Field, Member, Relation, Tree } from "../model/model";
import type { MutationRole } from "./write/role";

/** Where a field's rows come from. */
export type Origin =
  | { readonly kind: "table"; readonly entity: Entity }
  | { readonly kind: "relation"; readonly relation: Relation }
  | { readonly kind: "ancestors" | "descendants"; readonly tree: Tree };

/** What a field of the API means. The planner and the resolvers go by this, never by a name. */
export type FieldRole =
  | { readonly kind: "value"; readonly field: Field }
  | { readonly kind: "one" | "list" | "connection" | "aggregate" | "groups"; readonly origin: Origin }
  | { readonly kind: "depth"; readonly tree: Tree }
  | { readonly kind: "history"; readonly entity: Entity; readonly root: boolean }
  | { readonly kind: "model" }
  /** A field of a connection, an aggregate or another wrapper, answered with the field that returns it. */
  | { readonly kind: "part" }
  | CustomRole
  | MutationRole;

/** A field that the user's code answers. */
export interface CustomRole {
  readonly kind: "custom";
  /** What its code reads of the row. */
  readonly needs: readonly Field[];
  /** The member of the model that it stands for, whose rules it keeps. */
  readonly member?: Member;
  /** Its own rules, where it is no member of the model. */
  readonly allow: readonly AllowRule[];
  /** The fields whose rules it inherits, where it is no member of the model and has no rules. */
  readonly sources: readonly Field[];
}

export function withRole(role: FieldRole): { extensions: { espalier: FieldRole } } {
  return { extensions: { espalier: role } };
}

export const PART = withRole({ kind: "part" });

export function roleOf(field: GraphQLField<unknown, unknown>): FieldRole | undefined {
  return field.extensions.espalier as FieldRole | undefined;
}

export function targetOf(origin: Origin): Entity {
  if (origin.kind === "table") return origin.entity;
  return origin.kind === "relation" ? origin.relation.target : origin.tree.parent.target;
}
