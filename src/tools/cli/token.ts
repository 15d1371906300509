import { developmentSecret, hasKeys, hasRules, noRules } from "../app/access";
import { parseJson } from "../../core/common/json";
import { loadProject } from "../project/load";
import { createTokens } from "../../adapters/http/tokens";
import { print, UsageError, type Flags } from "./command";
import { setupFrom } from "./setup";

interface TokenFlags extends Flags {
  readonly sub?: string;
  readonly role?: string[];
  readonly claim?: string[];
  readonly expiresIn?: string;
}

export async function main(_: string[], flags: TokenFlags): Promise<void> {
  const { sub = "developer", role: roles, claim = [], expiresIn = "12h" } = flags;
  const claims = Object.fromEntries(claim.map(parseClaim));
  const { dir, settings, dialect } = setupFrom(flags);
  const taken = ["sub", "iss", "aud", "iat", "exp", settings.auth.rolesClaim ?? "roles"].find((name) => name in claims);
  if (taken)
    throw new UsageError(
      `--claim cannot set "${taken}", which comes from --sub, --role, --expires-in or the settings.`,
    );

  const project = loadProject(dir, { dialect, generated: "write" });
  if (!hasKeys(settings.auth) && !hasRules(project)) throw noRules();
  const auth = hasKeys(settings.auth) ? settings.auth : { ...settings.auth, secret: developmentSecret(dir) };
  print(await createTokens(auth).sign({ sub, roles, claims, expiresIn }));
}

function parseClaim(text: string): [string, unknown] {
  const [, name, asJson, value] = /^([^=]+?)(:?)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new UsageError(`--claim takes KEY=VALUE, not "${text}".`);
  try {
    return [name, asJson ? parseJson(value) : value];
  } catch {
    throw new UsageError(`--claim ${name}:= takes JSON, such as 42 or '["a", "b"]'. For text, write ${name}=.`);
  }
}
