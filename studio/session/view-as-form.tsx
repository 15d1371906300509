import type { Result } from "../api/client";
import { stringifyJson } from "../api/json";
import { config } from "../config";
import { claimsOf, rolesOf, session, subjectOf } from "./session";
import { type OnToken, TokenForm } from "./token-form";

const STANDARD_CLAIMS = ["sub", config.rolesClaim, "iat", "exp", "iss", "aud"];

/** Under `dev`, gets a token for any viewer. It starts from the current one. */
export function ViewAsForm({ onToken }: { readonly onToken: OnToken }) {
  const { token } = session.get();
  const claims = Object.entries(claimsOf(token)).filter(([name]) => !STANDARD_CLAIMS.includes(name));
  return (
    <TokenForm submit="View as this user" obtain={viewAs} onToken={onToken}>
      <label className="labelled">
        Subject (sub)
        <input
          name="sub"
          required
          autoFocus
          autoComplete="off"
          defaultValue={subjectOf(token)}
          placeholder="A user's ID"
        />
      </label>
      <label className="labelled">
        Roles
        <input name="roles" autoComplete="off" defaultValue={rolesOf(token).join(", ")} placeholder="admin, editor" />
      </label>
      <label className="labelled">
        Other claims
        <textarea
          name="claims"
          className="code"
          spellCheck={false}
          defaultValue={claims.length > 0 ? stringifyJson(Object.fromEntries(claims)) : ""}
          placeholder='{ "org": 1 }'
        />
      </label>
    </TokenForm>
  );
}

async function viewAs(valueOf: (name: string) => string): Promise<string> {
  const roles = valueOf("roles")
    .split(",")
    .map((role) => role.trim())
    .filter(Boolean);
  const claims = valueOf("claims").trim() || "{}";
  if (!isObjectText(claims)) throw new Error('The claims must be a JSON object, such as { "org": 1 }.');
  const body = `{"sub":${stringifyJson(valueOf("sub"))},"roles":${stringifyJson(roles)},"claims":${claims}}`;
  const response = await fetch("studio/view-as", { method: "POST", body }).catch(() => undefined);
  const { token, errors } = ((await response?.json()) ?? {}) as Result & { token?: string };
  if (!token) throw new Error(errors?.[0]?.message ?? "The server cannot be reached.");
  return token;
}

function isObjectText(text: string): boolean {
  try {
    JSON.parse(text);
    return text.startsWith("{");
  } catch {
    return false;
  }
}
