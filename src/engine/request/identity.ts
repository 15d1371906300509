// Chooses the database role and the claims of a request under `@rowSecurity`.

import { EspalierError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { Viewer } from "../../core/common/viewer";
import type { RowSecurity } from "../../core/model/model";
import type { Identity } from "../database";
import { claimIn } from "../plan/claims";

/** Throws `FORBIDDEN` for a viewer that cannot be given to the database. */
export function identityOf(security: RowSecurity, viewer: Viewer | null): Identity {
  const claims = viewer?.claims ?? {};
  if (!isStorable(claims)) {
    const cause = "A claim of the token holds a NUL or half of a surrogate pair, which the database cannot take.";
    throw new EspalierError("FORBIDDEN", `${cause} Get a token without it.`);
  }
  const role = databaseRoleOf(security, viewer);
  // Policies often test the claim `role`, so a token that lacks it gets the role that was chosen.
  return { role, claims: { ...claims, role: claims.role ?? role } };
}

function databaseRoleOf({ roles, anonymous, roleClaim }: RowSecurity, viewer: Viewer | null): string | undefined {
  const claimed = claimIn(viewer?.claims ?? {}, roleClaim);
  if (claimed === undefined) return viewer?.id ? (roles[0] ?? anonymous) : anonymous;
  if (typeof claimed === "string" && (claimed === anonymous || roles.includes(claimed))) return claimed;
  throw new EspalierError(
    "FORBIDDEN",
    `The token's claim "${roleClaim}" is not a role that this API serves. It must be one that @rowSecurity names.`,
  );
}

function isStorable(value: unknown): boolean {
  if (typeof value === "string") return !/[\0\p{Surrogate}]/u.test(value);
  if (Array.isArray(value)) return value.every(isStorable);
  return !isJsonObject(value) || Object.entries(value).every(isStorable);
}

export function signInError(cause?: unknown): EspalierError {
  const message = 'The database does not allow this without a token. Sign in, and send "Authorization: Bearer ...".';
  return new EspalierError("UNAUTHENTICATED", message, { cause });
}
