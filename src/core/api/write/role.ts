import type { Entity } from "../../model/model";

/** What a generated mutation field does. */
export interface MutationRole {
  readonly kind: "mutation";
  readonly entity: Entity;
  readonly action: "create" | "update" | "upsert" | "delete" | "move";
  readonly many: boolean;
}
