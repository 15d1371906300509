import { resolveAuth, rulesOffError } from "../app/load";
import { parseJson } from "../../core/common/json";
import { loadProject } from "../project/load";
import { createTokens } from "../../adapters/http/tokens";
import { print, UsageError, type Flags } from "./command";
import { configFromFlags } from "./config";

interface TokenFlags extends Flags {
  readonly sub?: string;
  readonly role?: string[];
  readonly claim?: string[];
  readonly expiresIn?: string;
}

export async function main(_: string[], flags: TokenFlags): Promise<void> {
  const { sub = "developer", role: roles, claim = [], expiresIn = "12h" } = flags;
  const claims = Object.fromEntries(claim.map(parseClaim));
  const config = configFromFlags(flags);
  const { rolesClaim = "roles", audienceClaim = "aud" } = config.settings.auth;
  const reserved = ["sub", "iss", "aud", "iat", "exp", rolesClaim, audienceClaim];
  const clash = reserved.find((name) => name in claims);
  const sources = "--sub, --role, --expires-in or the settings";
  if (clash) throw new UsageError(`--claim cannot set "${clash}", which comes from ${sources}.`);

  const project = loadProject(config.dir, { dialect: config.dialect, generated: "write" });
  const { rulesOn, auth } = resolveAuth(config, project, true);
  if (!rulesOn) throw rulesOffError();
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
