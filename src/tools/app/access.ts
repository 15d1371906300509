import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { visit, type DocumentNode } from "graphql";
import { SetupError } from "../../core/common/errors";
import type { Project } from "../project/load";
import type { AuthSettings } from "../../adapters/http/auth";
import { isLocalHost } from "../../adapters/http/origins";
import type { ResolvedSettings } from "./setup";

export function hasKeys(auth: AuthSettings): boolean {
  return auth.secret !== undefined || auth.jwksUrl !== undefined;
}

export function hasRules({ model, extensions }: Pick<Project, "model" | "extensions">): boolean {
  const owners = [model, ...model.entities.flatMap((entity) => [entity, ...entity.fields, ...entity.relations])];
  return (
    owners.some(({ allow }) => allow.length > 0) ||
    model.entities.some((entity) => entity.require.length > 0) ||
    extensions.some(({ document }) => usesAllow(document))
  );
}

function usesAllow(document: DocumentNode): boolean {
  const directives = new Set<string>();
  visit(document, { Directive: ({ name }) => void directives.add(name.value) });
  return directives.has("allow");
}

/** The secret that `dev` and the commands beside it share when none is configured. */
export function developmentSecret(dir: string): string {
  const file = path.join(dir, ".espalier", "token-secret");
  const kept = existsSync(file) ? readFileSync(file, "utf8").trim() : "";
  if (kept.length >= 32) return kept;
  const secret = randomBytes(32).toString("base64url");
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, `${secret}\n`, { mode: 0o600 });
  return secret;
}

/** Refuses to serve an API that nobody could sign in to, or that anybody on the network could write to. */
export function assertSafeToServe({ host, allowAnonymous, auth }: ResolvedSettings, rulesOn: boolean): void {
  if (rulesOn && !hasKeys(auth)) {
    throw new SetupError(
      "The model has access rules, but there is nothing to check tokens with. " +
        "Set ESPALIER_JWT_SECRET (32 bytes or more) or ESPALIER_JWKS_URL.",
    );
  }
  if (!rulesOn && !allowAnonymous && !isLocalHost(host)) {
    throw new SetupError(
      `The model has no access rules, so whoever reaches ${host} could read and change all data. ` +
        "Add @allow rules, or pass --allow-anonymous if that is what you want.",
    );
  }
}

export function noRules(): SetupError {
  return new SetupError("Access rules are off, so a token would mean nothing. Add an @allow rule to the model first.");
}
