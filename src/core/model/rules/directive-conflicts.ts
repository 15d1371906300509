import type { DirectiveName } from "../directives/table";
import type { RuleContext } from "./rule";

const SERVER_SET = ["createdAt", "updatedAt", "version"] as const;
const ON_WRITE = ["default", "trim", "password", "encrypted", "backfill", ...SERVER_SET] as const;

/** Each directive, those that it excludes, and why. What a key or an index cannot hold is told where those are built. */
const CONFLICTS: readonly [DirectiveName, readonly DirectiveName[], string][] = [
  ["resolver", ["column", "computed", "extra", "transform", "check", "retired", ...ON_WRITE], "it is not stored"],
  ["computed", ["extra", "transform", ...ON_WRITE], "its value is never written"],
  ["extra", ["password", "encrypted", "transform", "check", "backfill", ...SERVER_SET], "it has no column of its own"],
  ["password", ["encrypted", "transform", "default", "trim"], "only the hash of the exact text is kept"],
  ["encrypted", ["transform", "backfill", ...SERVER_SET], "the database sees only ciphertext"],
  ["createdAt", ["updatedAt", "version", "default", "transform", "id"], "the server sets it"],
  ["updatedAt", ["version", "default", "transform", "id"], "the server sets it"],
  ["version", ["default", "transform", "id", "hidden"], "the server counts it, and clients send it back"],
];

export function compatibleDirectives({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const { name, subject, directives, location } of draft.members.values()) {
      if (!draft.fields.has(name)) continue;
      for (const [first, excluded, why] of CONFLICTS.filter(([each]) => directives.has(each))) {
        // A scalar describes how values are written, which a field that is never written may ignore.
        const isDerived = first === "resolver" || first === "computed" || first === "extra";
        for (const use of directives.only(excluded).uses) {
          const isHarmless = isDerived && use.fromScalar && use.name !== "encrypted" && use.name !== "password";
          if (isHarmless) continue;
          const message = `${subject} cannot have both @${first} and @${use.name}: ${why}.`;
          report.add(use.fromScalar ? { location } : use, message, "Remove one of them.");
        }
      }
    }
  }
}
