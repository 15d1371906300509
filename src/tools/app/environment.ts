import { existsSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { parse } from "dotenv";
import { decodeText } from "../../core/common/text";
import { checkSettings } from "./check-settings";
import type { Settings } from "./settings";

export type Environment = Readonly<Record<string, string | undefined>>;

export function readEnvFile(dir: string): Environment {
  const file = path.join(dir, ".env");
  // A folder of that name is a Python environment.
  if (!existsSync(file) || statSync(file).isDirectory()) return {};
  return parse(decodeText(readFileSync(file), ".env"));
}

const VARIABLES = {
  db: "DATABASE_URL",
  host: "ESPALIER_HOST",
  port: "PORT",
  "auth.secret": "ESPALIER_JWT_SECRET",
  "auth.jwksUrl": "ESPALIER_JWKS_URL",
  "auth.issuer": "ESPALIER_JWT_ISSUER",
  "auth.audience": "ESPALIER_JWT_AUDIENCE",
};

/** An empty variable counts as not set. */
export function settingsFromEnvironment(env: Environment): Settings {
  const read = (setting: keyof typeof VARIABLES) => env[VARIABLES[setting]] || undefined;
  const port = read("port");
  const auth = {
    secret: read("auth.secret"),
    jwksUrl: read("auth.jwksUrl"),
    issuer: read("auth.issuer"),
    audience: read("auth.audience"),
  };
  return checkSettings(
    { db: read("db"), host: read("host"), port: port && Number(port), auth },
    { aliases: VARIABLES },
  );
}
