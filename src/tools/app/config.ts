import { existsSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { parse } from "dotenv";
import type { AuthSettings } from "../../adapters/http/tokens";
import { SetupError } from "../../core/common/errors";
import { DEFAULT_LIMITS, type Limits, type Rate } from "../../core/common/limits";
import { decodeText } from "../../core/common/problems";
import { dialectFor } from "../../databases";
import type { Dialect } from "../../engine/dialect";
import { loadConfigFile } from "../project/config";
import { CONFIG_FILE } from "../project/files";
import { ModuleLoader } from "../project/modules";
import { checkSettings } from "./check-settings";
import type { Settings } from "./settings";

/** The settings from all sources, merged and with defaults. */
export interface ResolvedSettings extends Settings {
  readonly host: string;
  readonly port: number;
  readonly limits: Limits & { readonly rate?: Rate };
  readonly auth: AuthSettings;
  /** Without `enabled`, the command decides. */
  readonly studio: { readonly enabled?: boolean; readonly login?: string };
}

/** A project's folder, with the settings and environment that it runs under. */
export interface AppConfig {
  readonly dir: string;
  readonly env: Environment;
  readonly settings: ResolvedSettings;
  /** The dialect of the database in `settings.db`. */
  readonly dialect: Dialect;
  /** It has run espalier.config.ts, and goes on to run the rest of the project's code. */
  readonly loader: ModuleLoader;
}

/** The order of precedence is `overrides` (from flags or `createEspalier`), the environment, and then the file. */
export function readConfig(folder: string, overrides: unknown): AppConfig {
  const dir = path.resolve(folder);
  const env = { ...readEnvFile(dir), ...process.env };
  const loader = new ModuleLoader(dir);
  const layers = [
    checkSettings(loadConfigFile(loader), { location: { file: CONFIG_FILE } }),
    settingsFromEnvironment(env),
    checkSettings(overrides),
  ];
  const settings = {
    host: "127.0.0.1",
    port: 4000,
    ...merge(layers),
    limits: { ...DEFAULT_LIMITS, ...merge(layers.map(({ limits }) => limits)) },
    metrics: merge(layers.map(({ metrics }) => metrics)),
    jobs: merge(layers.map(({ jobs }) => jobs)),
    auth: merge(layers.map(({ auth }) => auth)),
    studio: resolveStudio(layers[0]?.studio, layers[2]?.studio),
  };

  const { jwksUrl, issuer, audience, audienceClaim } = settings.auth;
  if (jwksUrl && !(issuer && audience)) {
    throw new SetupError(
      "A JWKS URL needs an issuer and an audience, or tokens that are meant for other services would pass. " +
        "Set auth.issuer and auth.audience, or ESPALIER_JWT_ISSUER and ESPALIER_JWT_AUDIENCE.",
    );
  }
  // Without keys the setting is unused, as in `dev` on a machine that lacks the production environment.
  if (audienceClaim && !audience && settings.auth.secret) {
    throw new SetupError(
      "auth.audienceClaim names a claim, but nothing says what it must hold. Set auth.audience or ESPALIER_JWT_AUDIENCE.",
    );
  }
  return { dir, env, settings, dialect: dialectFor(settings.db), loader };
}

/** Naming a sign-in mutation in the file, for `dev`, must not publish Studio under `serve`. */
function resolveStudio(inFile: Settings["studio"], given: Settings["studio"]): ResolvedSettings["studio"] {
  const options = merge([inFile, given].filter((layer) => typeof layer === "object"));
  if (given !== undefined) return { ...options, enabled: given !== false };
  return { ...options, enabled: typeof inFile === "boolean" ? inFile : undefined };
}

/** A later layer overrides an earlier one, except with undefined. */
function merge<T extends object>(layers: readonly (T | undefined)[]): Partial<T> {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Partial<T>;
}

export type Environment = Readonly<Record<string, string | undefined>>;

export function readEnvFile(dir: string): Environment {
  const file = path.join(dir, ".env");
  // A directory named .env is usually a Python virtual environment.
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
function settingsFromEnvironment(env: Environment): Settings {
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
