// A field's type, directives and default must be consistent with each other.

import { messageOf } from "../../common/errors";
import { didYouMean, listed } from "../../common/words";
import { SCALARS } from "../../scalars";
import { FAMILIES_WITH_INFINITY, finiteText } from "../../scalars/finite";
import { SCALAR_NAMES, type ScalarName } from "../../scalars/names";
import type { DatabaseTypes } from "../database-types";
import type { Directives } from "../directives/directives";
import type { DirectiveName } from "../directives/table";
import { expressionOf, SERVER_SET } from "../fields";
import type { Field, Literal } from "../model";
import { referencesOf } from "../sql-template";
import { subjectOf } from "../steps/draft";
import type { RuleContext } from "./index";

/** The names that other schema languages give the built-in scalars, for suggestions. */
const SYNONYMS = new Map(
  Object.entries({
    text: "String",
    integer: "Int",
    long: "BigInt",
    double: "Float",
    number: "Float",
    numeric: "Decimal",
    bool: "Boolean",
    timestamp: "DateTime",
    time: "LocalTime",
    email: "EmailAddress",
  }),
);

export function knownTypes({ declarations, drafts, report }: RuleContext): void {
  const { types, enums, scalars, plainTypes = [], resultTypes = [] } = declarations;
  const values = [...enums, ...scalars].map(({ name }) => name);
  const usable = new Set([...SCALAR_NAMES, ...values, ...drafts.map(({ entity }) => entity.name)]);

  for (const owner of types) {
    for (const field of owner.fields.filter(({ type }) => !usable.has(type.name))) {
      const { name } = field.type;
      const start = `${owner.name}.${field.name} has the type ${name}, which`;
      const plain = plainTypes.find((type) => type.name === name);
      if (plain?.kind === "union") {
        const hint =
          "Make its members variants of an interface with @entity(discriminator:), give the type a nullable " +
          "relation to each member, or add @resolver to the field.";
        report.add(field, `${start} is a union, and a relation leads to one table.`, hint);
      } else if (plain?.kind === "input") {
        report.add(field, `${start} is an input type.`, "Name an entity for a relation, or make the field JSON.");
      } else if (plain?.kind === "type" || resultTypes.some((type) => type.name === name)) {
        const hint = `Add @entity to ${name} for a relation, add @resolver to the field, or make the field JSON.`;
        report.add(field, `${start} is not stored.`, hint);
      } else if (plain || types.some((type) => type.name === name)) {
        const hint = `Name a type that implements it, or store them together with @entity(discriminator:) on ${name}.`;
        report.add(field, `${start} is an interface without a table.`, hint);
      } else {
        const near = didYouMean(SYNONYMS.get(name.toLowerCase()) ?? name, usable);
        report.add(field, `${start} is not declared.`, near ?? "Declare it, or use a built-in scalar.");
      }
    }
  }
}

const NEEDS: readonly [DirectiveName, readonly ScalarName[]][] = [
  ["password", ["String"]],
  ["createdAt", ["DateTime", "LocalDateTime"]],
  ["updatedAt", ["DateTime", "LocalDateTime"]],
  ["version", ["Int"]],
  ["softDelete", ["DateTime"]],
];

const BCRYPT_LENGTH = 60;

/** A directive must suit the type of its field. */
export function directivesSuitTypes(context: RuleContext): void {
  const { drafts, report } = context;
  for (const { members, fields, entity } of drafts) {
    for (const { name, subject, directives } of members.values()) {
      const field = fields.get(name);
      if (!field) continue;
      const base = field.type.kind === "scalar" ? field.type.base : undefined;
      for (const [directive, scalars] of NEEDS) {
        if (!directives.has(directive) || (base && !field.list && scalars.includes(base))) continue;
        const wanted = listed(scalars, "or");
        report.add(
          field,
          `${subject} has @${directive}, which needs the type ${wanted}.`,
          "Change the type, or remove it.",
        );
      }
      if (directives.has("trim") && !(base && SCALARS[base].family === "text")) {
        report.add(field, `${subject} has @trim, which needs text.`, "Make the field a String, or remove it.");
      }
      checkColumn(field, subject, directives, context);
    }
    for (const extra of entity.fields.filter(({ role }) => role === "version").slice(1)) {
      report.add(extra, `${entity.name} has more than one @version.`, "Keep one.");
    }
  }
}

function checkColumn(field: Field, subject: string, directives: Directives, { types, report }: RuleContext): void {
  const use = directives.get("column");
  if (!use) return;
  if (field.source.kind !== "column" && !directives.has("resolver") && use.name !== undefined && !use.fromScalar) {
    report.add(use, `${subject} has no column to name.`, "Remove name from @column.");
  }
  if (field.encrypted && use.type !== undefined && use.type !== field.format.type && !use.fromScalar) {
    report.add(use, `${subject} is encrypted, so its column is ${field.format.type}.`, "Remove type from @column.");
  }
  if (
    use.finite &&
    !(field.type.kind === "scalar" && FAMILIES_WITH_INFINITY.includes(SCALARS[field.type.base].family))
  ) {
    report.add(use, `${subject} has finite: true, but its type has no NaN or infinity.`, "Remove finite from @column.");
  }
  const { type, length = BCRYPT_LENGTH } = field.format;
  const isString = field.type.kind === "scalar" && field.type.base === "String";
  if (field.password && isString && (types.categoryOf(type) !== "text" || length < BCRYPT_LENGTH)) {
    report.add(use, `The column of ${subject} must hold a hash of ${BCRYPT_LENGTH} characters.`, "Make it text.");
  }
}

const ON_WRITE = ["default", "trim", "password", "encrypted", "backfill", ...SERVER_SET] as const;

/** Lists each directive, those that it excludes, and why. steps/keys.ts reports what a key or an index cannot hold. */
const CONFLICTS: readonly [DirectiveName, readonly DirectiveName[], string][] = [
  ["resolver", ["column", "computed", "extra", "transform", "check", "retired", ...ON_WRITE], "it is not stored"],
  ["computed", ["extra", "transform", ...ON_WRITE], "its value is never written"],
  ["function", ["computed", "resolver", "extra", "transform", ...ON_WRITE], "the function gives its value"],
  ["extra", ["password", "encrypted", "transform", "check", "backfill", ...SERVER_SET], "it has no column of its own"],
  ["password", ["encrypted", "transform", "default", "trim"], "only the hash of the exact text is kept"],
  ["encrypted", ["transform", "backfill", ...SERVER_SET], "the database sees only ciphertext"],
  [
    "softDelete",
    ["resolver", "computed", "function", "extra", "transform", "default", "encrypted", "retired", ...SERVER_SET],
    "only a delete sets it, in a plain column",
  ],
  ["createdAt", ["updatedAt", "version", "default", "transform", "id"], "the server sets it"],
  ["updatedAt", ["version", "default", "transform", "id"], "the server sets it"],
  ["sequence", ["position"], "a number stays, and a position changes"],
  ["version", ["default", "transform", "id", "hidden"], "the server counts it, and clients send it back"],
];

export function compatibleDirectives({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const { name, subject, directives, location } of draft.members.values()) {
      if (!draft.fields.has(name)) continue;
      for (const [first, excluded, why] of CONFLICTS.filter(([each]) => directives.has(each))) {
        // A scalar describes how values are written, which a field that is never written may ignore.
        const isDerived = first === "resolver" || first === "computed" || first === "function" || first === "extra";
        for (const use of directives.only(excluded).uses) {
          const isHarmless = isDerived && use.fromScalar && use.name !== "encrypted" && use.name !== "password";
          if (isHarmless) continue;
          const message = `${subject} cannot have both @${first} and @${use.name}: ${why}.`;
          report.add(use.fromScalar ? { location } : use, message, "Remove one of them.");
        }
      }
    }
  }
}

export function validComputedFields({ types, drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    const done = new Set<Field>();
    const visit = (field: Field, path: readonly Field[]): void => {
      if (path.includes(field)) {
        const cycle = [...path.slice(path.indexOf(field)), field].map(({ name }) => name).join(" → ");
        const hint = "Break the cycle: a computed field must be based on stored ones.";
        report.add(field, `${subjectOf(draft, field.name)} is computed from itself: ${cycle}.`, hint);
      } else if (!done.has(field)) {
        for (const source of referencesOf(expressionOf(field) ?? [])) visit(source, [...path, field]);
        done.add(field);
      }
    };

    for (const field of draft.entity.fields) {
      const expression = expressionOf(field);
      if (expression && field.source.kind === "computed") visit(field, []);
      const encrypted = referencesOf(expression ?? []).find(
        ({ source }) => source.kind === "extra" && source.in.encrypted,
      );
      if (encrypted) {
        const message = `${subjectOf(draft, field.name)} uses ${encrypted.name}, which is encrypted, so SQL cannot read it.`;
        report.add(field, message, "Compute it in a @resolver.");
      }
      const generated = field.source.kind === "column" && referencesOf(expression ?? []).find(expressionOf);
      if (generated) {
        const message = `The generated column ${subjectOf(draft, field.name)} uses ${generated.name}, which is generated too.`;
        report.add(field, message, `${types.databaseName} does not allow that: write out its SQL here.`);
      }
    }
  }
}

export function extrasInJson({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const field of draft.entity.fields) {
      if (field.source.kind !== "extra") continue;
      const { type, list, source, name } = field.source.in;
      if (type.kind === "scalar" && type.base === "JSON" && !list && source.kind === "column" && !source.generated)
        continue;
      const message = `${subjectOf(draft, field.name)} cannot be kept in ${name}, which is not a stored JSON field.`;
      report.add(field, message, "Name a field of type JSON in @extra(in:).");
    }
  }
}

/** A default must be a value that its field could have been given. */
export function validDefaults({ types, drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const field of draft.entity.fields) {
      const use = draft.members.get(field.addedBy?.name ?? field.name)?.directives.get("default");
      const at = use && !use.fromScalar ? use : field;
      const subject = subjectOf(draft, field.name);
      if (field.default?.kind === "value") {
        const hint = whyInvalid(types, field, field.default.value);
        if (hint !== undefined) report.add(at, `The default of ${subject} is not a value that it can hold.`, hint);
      } else if (field.default?.kind === "sql" || field.default?.kind === "database") {
        const why = whyNotByDatabase(field);
        if (why === undefined) continue;
        report.add(at, `The database cannot fill ${subject}: ${why}.`, "Use @default(value:), or a beforeWrite hook.");
      }
    }
  }
}

function whyNotByDatabase({ encrypted, source, entity, name }: Field): string | undefined {
  if (encrypted) return "the database cannot encrypt";
  if (source.kind === "extra") return "it has no column of its own";
  const extra = entity.fields.find((other) => other.source.kind === "extra" && other.source.in.name === name);
  return extra && `a value for ${extra.name}, which is kept inside it, would take the default's place`;
}

function whyInvalid(types: DatabaseTypes, field: Field, value: Literal): string | undefined {
  if (!field.list) return whyItemInvalid(types, field, value);
  if (!Array.isArray(value)) return "Write a list, in brackets.";
  const problems = value.map((item: unknown) => {
    if (item === null) return field.nullableItems ? undefined : "Its items cannot be null.";
    return whyItemInvalid(types, field, item);
  });
  return problems.find((problem) => problem !== undefined);
}

function whyItemInvalid(
  types: DatabaseTypes,
  { type, format, list, encrypted, transform, finite }: Field,
  value: Literal,
): string | undefined {
  if (type.kind === "enum") {
    const names = type.enum.values.map(({ name }) => name);
    if (typeof value === "string" && names.includes(value)) return undefined;
    return (typeof value === "string" ? didYouMean(value, names) : undefined) ?? `Use ${listed(names, "or")}.`;
  }
  try {
    const parsed = SCALARS[type.base].parse(value);
    const isConverted = encrypted || transform?.write !== undefined;
    const checked = isConverted ? { ...format, type: types.defaultType(type) } : format;
    const text = types.textForm({ type, format: checked, list }).toText(parsed);
    if (finite) finiteText(text);
    return undefined;
  } catch (error) {
    const isSql = typeof value === "string" && /^(\w+\(.*\)|current_\w+|now)$/i.test(value);
    return isSql ? `For SQL, write @default(sql: ${JSON.stringify(value)}).` : messageOf(error);
  }
}
