import type { Constraint, ForeignKey } from "./layout";
import { namesIn, qualified } from "./text";

export function columnsIn(constraint: Constraint): readonly string[] {
  return constraint.kind === "check" ? namesIn(constraint.sql) : constraint.columns;
}

/** Equal for constraints that do the same, whatever their names. */
export function signature(constraint: Constraint): string {
  switch (constraint.kind) {
    case "check":
      return JSON.stringify([constraint.kind, constraint.sql]);
    case "index":
      return JSON.stringify([constraint.kind, constraint.columns, constraint.descending ?? []]);
    case "foreign key":
      return JSON.stringify([linkSignature(constraint), constraint.onDelete]);
    default:
      return JSON.stringify([constraint.kind, constraint.columns]);
  }
}

export function linkSignature({ columns, target, references }: ForeignKey): string {
  return JSON.stringify([qualified(target), columns.map((name, index) => [name, references[index]]).sort()]);
}
