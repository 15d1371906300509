import { didYouMean, listed } from "../../common/words";
import type { DirectiveUse } from "../declarations";
import type { Report } from "../report";
import type { Argument } from "./arguments";
import { Directives, type CheckedUse } from "./directives";
import { DIRECTIVES, isDirectiveName, type DirectiveName, type DirectiveSpec, type DirectiveLocation } from "./table";

const LOCATION_NAMES: Record<DirectiveLocation, string> = {
  schema: "the schema",
  type: "a type",
  interface: "an interface",
  field: "a field that holds a value",
  relation: "a relation",
  "root field": "a field of Query or Mutation that has a resolver",
  scalar: "a scalar",
  enum: "an enum",
  "enum value": "an enum value",
};

/** Checks names, locations and arguments against `DIRECTIVES`. Whatever is invalid is reported and left out. */
export function checkDirectives(uses: readonly DirectiveUse[], place: DirectiveLocation, report: Report): Directives {
  const checked: CheckedUse[] = [];
  for (const use of uses) {
    const { name } = use;
    if (!isDirectiveName(name)) {
      const hint = didYouMean(name, Object.keys(DIRECTIVES)) ?? "generated/directives.graphql lists all directives.";
      report.add(use, `There is no directive @${name}.`, hint);
      continue;
    }
    const spec: DirectiveSpec = DIRECTIVES[name];
    if (!spec.on.includes(place)) {
      const places = spec.on.map((each) => LOCATION_NAMES[each]);
      report.add(use, `@${name} cannot be on ${LOCATION_NAMES[place]}.`, `Put it on ${listed(places, "or")}.`);
    } else if (!spec.repeatable && checked.some((earlier) => earlier.name === name)) {
      report.add(use, `@${name} is given twice.`, "Write it once, with all of its arguments.");
    } else {
      const result = checkArguments(name, use, report);
      if (result) checked.push(result);
    }
  }
  return new Directives(checked);
}

function checkArguments(name: DirectiveName, use: DirectiveUse, report: Report): CheckedUse | undefined {
  const specs = new Map<string, Argument<unknown>>(Object.entries(DIRECTIVES[name].args));
  const given = Object.entries(use.args).filter(([, value]) => value !== undefined);
  const args: Record<string, unknown> = {};

  for (const [key, value] of given) {
    const spec = specs.get(key);
    // Null is refused rather than ignored: `roles: null` must not open a rule to everyone.
    const read = value === null ? undefined : spec?.read(value);
    if (read !== undefined) {
      args[key] = read;
    } else if (spec) {
      const near = typeof value === "string" && spec.values ? didYouMean(value, spec.values) : undefined;
      report.add(use, `@${name}(${key}:) must be ${spec.expected}.`, near ?? "Change its value.");
    } else {
      const known = specs.size > 0 ? `It takes ${listed(specs.keys(), "and")}.` : "It takes no arguments.";
      report.add(use, `@${name} has no argument "${key}".`, didYouMean(key, specs.keys()) ?? known);
    }
  }

  const hasBadArgument = Object.keys(args).length < given.length;
  const missing = [...specs].find(([key, spec]) => spec.required && !(key in args));
  if (missing && !hasBadArgument) {
    const [key, spec] = missing;
    report.add(use, `@${name} needs the argument "${key}".`, `Write @${name}(${key}: ...) with ${spec.expected}.`);
  }
  return missing ? undefined : { name, args, location: use.location, hasBadArgument: hasBadArgument || undefined };
}
