import path from "node:path";
import { SetupError } from "../../core/common/errors";
import { DEFAULT_LIMITS, type Limits } from "../../core/common/limits";
import { loadConfigFile } from "../project/config";
import type { AuthSettings } from "../../adapters/http/auth";
import { checkSettings } from "./check-settings";
import { readEnvFile, settingsFromEnvironment, type Environment } from "./environment";
import type { Settings } from "./settings";
import { dialectFor } from "../../databases";
import type { Dialect } from "../../engine/dialect";

export interface ResolvedSettings extends Settings {
  readonly host: string;
  readonly port: number;
  readonly limits: Limits;
  readonly auth: AuthSettings;
}

/** A project's folder, with the settings and environment that it runs under. */
export interface Setup {
  readonly dir: string;
  readonly env: Environment;
  readonly settings: ResolvedSettings;
  /** The kind of database that the settings name. */
  readonly dialect: Dialect;
}

/** `given`, from flags or from the library's caller, beats the environment, which beats the file. */
export function readSetup(folder: string, given: unknown): Setup {
  const dir = path.resolve(folder);
  const env = { ...readEnvFile(dir), ...process.env };
  const layers = [
    checkSettings(loadConfigFile(dir), { location: { file: "espalier.config.ts" } }),
    settingsFromEnvironment(env),
    checkSettings(given),
  ];
  const settings = {
    host: "127.0.0.1",
    port: 4000,
    ...merge(layers),
    limits: { ...DEFAULT_LIMITS, ...merge(layers.map(({ limits }) => limits)) },
    auth: merge(layers.map(({ auth }) => auth)),
  };

  const { jwksUrl, issuer, audience } = settings.auth;
  if (jwksUrl && !(issuer && audience)) {
    throw new SetupError(
      "A JWKS URL needs an issuer and an audience, or tokens that are meant for other services would pass. " +
        "Set auth.issuer and auth.audience, or ESPALIER_JWT_ISSUER and ESPALIER_JWT_AUDIENCE.",
    );
  }
  return { dir, env, settings, dialect: dialectFor(settings.db) };
}

/** Later layers win, where they have a value. */
function merge<T extends object>(layers: readonly (T | undefined)[]): Partial<T> {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Partial<T>;
}
