import { isJsonObject, parseJson, stringifyJson } from "../api/json";
import { config } from "../config";
import { createStore } from "../ui/store";

export interface Session {
  readonly token: string | null;
  /** The viewer chose to go on without a token. */
  readonly anonymous?: boolean;
  /** The server no longer takes the token. The screen stays as it is, with its edits, until there is a new one. */
  readonly expired?: boolean;
}

/** The explorer reads this too. Session storage ends with the tab. */
const STORAGE_KEY = "espalier.token";

const stored = sessionStorage.getItem(STORAGE_KEY);
export const session = createStore<Session>({ token: stored || null, anonymous: stored === "" });

export function setSession(next: Session): void {
  if (next.token === null && !next.anonymous) sessionStorage.removeItem(STORAGE_KEY);
  else sessionStorage.setItem(STORAGE_KEY, next.token ?? "");
  session.set(next);
}

/** A late answer to a request with an earlier token says nothing about the current one. */
export function expireSession(token: string | null): void {
  if (token !== null && token === session.get().token) session.set({ token, expired: true });
}

/** Reads a token's claims for display. Only the server verifies them. */
export function claimsOf(token: string | null): Readonly<Record<string, unknown>> {
  try {
    const binary = atob((token?.split(".")[1] ?? "").replaceAll("-", "+").replaceAll("_", "/"));
    const claims = parseJson(new TextDecoder().decode(Uint8Array.from(binary, (char) => char.charCodeAt(0))));
    return isJsonObject(claims) ? claims : {};
  } catch {
    return {};
  }
}

export function subjectOf(token: string | null): string {
  const { sub = "" } = claimsOf(token);
  return typeof sub === "string" ? sub : stringifyJson(sub);
}

/** As on the server, the claim's name is tried whole before it is read as a path. */
export function rolesOf(token: string | null): string[] {
  const claims = claimsOf(token);
  const path = Object.hasOwn(claims, config.rolesClaim) ? [config.rolesClaim] : config.rolesClaim.split(".");
  const roles = path.reduce<unknown>((inside, name) => (isJsonObject(inside) ? inside[name] : undefined), claims);
  return [roles].flat().filter((role) => typeof role === "string");
}
