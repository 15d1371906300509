import { isJsonObject } from "../../core/common/json";
import { DEFAULT_LIMITS } from "../../core/common/limits";
import { ProblemsError, type Location } from "../../core/common/problems";
import { didYouMean } from "../../core/common/suggest";
import type { AuthSettings } from "../../adapters/http/auth";
import type { Settings } from "./settings";

/** `expected` finishes "It must be ...". */
interface Rule {
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
  readonly members?: Readonly<Record<string, Rule>>;
}

const rule = (expected: string, accepts: Rule["accepts"]): Rule => ({ expected, accepts });
const group = (members: Record<string, Rule>): Rule => ({
  // A promise has no members of its own, and would pass for an object without settings.
  ...rule("an object, and no promise of one", (value) => isJsonObject(value) && !("then" in value)),
  members,
});
const listOf = (expected: string, accepts: Rule["accepts"]) =>
  rule(`a list of ${expected}`, (value) => Array.isArray(value) && value.every(accepts));
const between = (least: number, most: number) =>
  rule(
    `a whole number from ${least} to ${most}`,
    (value) => typeof value === "number" && Number.isInteger(value) && value >= least && value <= most,
  );
const isWebUrl = (value: unknown): value is string =>
  typeof value === "string" && /^https?:/.test(value) && URL.canParse(value);

const TEXT = rule("a string that is not empty", (value) => typeof value === "string" && value !== "");
const FLAG = rule("true or false", (value) => typeof value === "boolean");

const AUTH: Record<keyof AuthSettings, Rule> = {
  secret: rule(
    "32 bytes or more, such as the output of `openssl rand -base64 32`",
    (value) => typeof value === "string" && Buffer.byteLength(value) >= 32,
  ),
  jwksUrl: rule("an http or https URL", isWebUrl),
  issuer: TEXT,
  audience: TEXT,
  rolesClaim: TEXT,
};

const SETTINGS: Record<keyof Settings, Rule> = {
  db: TEXT,
  replicas: listOf("PostgreSQL URLs", TEXT.accepts),
  poolSize: between(1, 10_000),
  prepare: FLAG,
  host: TEXT,
  port: between(0, 65_535),
  allowAnonymous: FLAG,
  cors: listOf(
    'origins, each "*" or like "https://shop.example.com", in lower case and with no path or slash at its end',
    (value) => typeof value === "string" && /^(\*|[a-z][a-z\d+.-]*:\/\/[^A-Z/?#*\s]+)$/.test(value),
  ),
  explorer: FLAG,
  subgraph: FLAG,
  // Timers and PostgreSQL's integers end at 2^31.
  limits: group(Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, between(1, 2 ** 31 - 1)]))),
  auth: group(AUTH),
  plugins: listOf("Apollo Server plugins, which are objects: call a plugin's factory", isJsonObject),
  context: rule("a function of the request", (value) => typeof value === "function"),
};

export interface SettingsSource {
  readonly location?: Location;
  /** What the user calls a setting, where that is not its name. */
  readonly aliases?: Readonly<Record<string, string>>;
}

/** Reports all that is wrong at once, and quotes no value, since some are secrets. */
export function checkSettings(given: unknown, { location, aliases = {} }: SettingsSource = {}): Settings {
  const problems: { message: string; hint: string }[] = [];

  function check(value: unknown, { expected, accepts, members }: Rule, path: readonly string[]): void {
    if (value === undefined) return;
    if (!accepts(value)) {
      const name = path.join(".");
      const subject = aliases[name] ?? (name ? `The setting "${name}"` : "The object of settings");
      problems.push({ message: `${subject} is not valid.`, hint: `It must be ${expected}.` });
      return;
    }
    if (!members) return;
    for (const [name, member] of Object.entries(value as object)) {
      const known = Object.hasOwn(members, name) ? members[name] : undefined;
      if (known) check(member, known, [...path, name]);
      else {
        const names = Object.keys(members);
        const hint = didYouMean(name, names) ?? `Those that exist are ${names.join(", ")}.`;
        problems.push({ message: `There is no setting "${[...path, name].join(".")}".`, hint });
      }
    }
  }

  check(given, group(SETTINGS), []);
  if (problems.length > 0) throw new ProblemsError(problems.map((problem) => ({ ...problem, location })));
  return given ?? {};
}
