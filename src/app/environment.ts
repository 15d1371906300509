import { readFileSync, statSync } from "node:fs";
import path from "node:path";
import { parse } from "dotenv";
import { checkSettings } from "./check-settings";
import type { Settings } from "./settings";

export type Environment = Readonly<Record<string, string | undefined>>;

export function readEnvFile(dir: string): Environment {
  const file = path.join(dir, ".env");
  // A folder of that name is a Python environment.
  return statSync(file, { throwIfNoEntry: false })?.isDirectory() === false ? parse(readText(file)) : {};
}

/** A text file as editors and shells save it: UTF-8, or what its byte order mark says. */
export function readText(file: string | number): string {
  const bytes = readFileSync(file);
  const utf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  return new TextDecoder(utf16 ? "utf-16le" : "utf-8").decode(bytes);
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
