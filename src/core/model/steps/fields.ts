import type { Directives } from "../directives/directives";
import { SERVER_SET } from "../fields";
import type { Field, FieldDefault, SqlTemplate, ValueType } from "../model";
import { snakeCase } from "../naming";
import type { Located, Report } from "../report";
import { parseSqlTemplate, referencesOf, resolveTemplate } from "../sql-template";
import { columnFormat } from "./column-format";
import { memberBase } from "./described";
import type { Build, Draft, ResolvedMember, Mutable } from "./draft";

const NEVER_WRITTEN = ["computed", "function", "resolver"] as const;

/** Builds the members that hold a value. References to other fields are resolved later, once all of them exist. */
export function buildFields(build: Build): void {
  for (const draft of build.drafts.values()) {
    for (const member of draft.members.values()) {
      const type = build.valueTypes.get(member.type.name);
      if (type) draft.fields.set(member.name, buildField(draft, member, type, build));
    }
  }
}

/** For a link field, `key` is the field that it references, whose values it must store in the same form. */
export function buildField(
  { entity }: Draft,
  member: ResolvedMember,
  type: ValueType,
  build: Build,
  key?: Field,
): Mutable<Field> {
  const { types, report } = build;
  const { directives } = member;
  const { list, nullableItems } = member.type;
  const column = directives.get("column");
  const transform = key?.transform ?? transformOf(directives, report);
  const converted = transform?.read !== undefined && transform.write !== undefined;
  const format = columnFormat(
    { type, list, converted },
    column,
    key?.format ?? { type: types.defaultType(type) },
    build,
  );
  const encrypted = directives.has("encrypted");
  const password = directives.get("password");
  const role = SERVER_SET.find((name) => directives.has(name));
  const fieldDefault = defaultOf(directives, report);
  const base = memberBase(entity, member);
  return {
    ...base,
    kind: "field",
    readOnly: base.readOnly || role !== undefined || NEVER_WRITTEN.some((name) => directives.has(name)),
    type,
    list,
    nullableItems,
    // Nothing writes a retired field, so new rows can only leave it empty.
    required: member.type.required && !(base.retired && !fieldDefault),
    source: sourceOf(member),
    format: encrypted ? { ...format, type: types.defaultType({ kind: "scalar", base: "String" }) } : format,
    collation: column?.collation ?? key?.collation,
    default: fieldDefault,
    role,
    trim: key?.trim ?? directives.has("trim"),
    finite: column?.finite ?? key?.finite ?? false,
    transform,
    password: password && { cost: password.cost ?? 12 },
    encrypted,
  };
}

/** Gives a provisional source, which tells only whether the field has a column. `resolveReferences` completes it. */
function sourceOf({ name, directives }: ResolvedMember): Field["source"] {
  const computed = directives.get("computed");
  if (directives.has("resolver")) return { kind: "resolver" };
  const call = directives.get("function");
  if (call) return { kind: "computed", sql: [], function: { schema: call.schema, name: call.name ?? snakeCase(name) } };
  if (directives.has("extra") || (computed && !computed.stored)) return { kind: "computed", sql: [] };
  return { kind: "column", name: directives.get("column")?.name ?? snakeCase(name) };
}

function defaultOf(directives: Directives, report: Report): FieldDefault | undefined {
  const use = directives.get("default");
  if (!use) return undefined;
  const given: FieldDefault[] = [];
  if (use.value !== undefined) given.push({ kind: "value", value: use.value });
  if (use.sql !== undefined) given.push({ kind: "sql", sql: constantSql(use.sql, use, report) });
  if (use.claim !== undefined) given.push({ kind: "claim", claim: use.claim });
  if (use.database) given.push({ kind: "database" });
  if (given.length !== 1 && !use.hasBadArgument) {
    const hint = 'Write one of value: 1, sql: "now()", claim: "sub" or database: true.';
    report.add(use, "@default takes exactly one argument.", hint);
  }
  return given[0];
}

function constantSql(text: string, at: Located, report: Report): string {
  const template = parseSqlTemplate(text, at, report) ?? [];
  if (referencesOf(template).length > 0) {
    report.add(at, "A default cannot use other fields.", "Use @computed, or set the value in a beforeWrite hook.");
  }
  return template.filter((part) => typeof part === "string").join("");
}

function transformOf(directives: Directives, report: Report): Field["transform"] {
  const use = directives.get("transform");
  if (!use) return undefined;
  if ((use.read ?? use.write) === undefined && !use.hasBadArgument) {
    report.add(use, "@transform needs read, write or both.", 'For example: @transform(write: "lower({value})").');
  }
  const around = (text: string | undefined): SqlTemplate<"value"> | undefined => {
    const template = text === undefined ? undefined : parseSqlTemplate(text, use, report);
    const names = template && referencesOf(template);
    if (names && (names.length === 0 || names.some((name) => name !== "value"))) {
      const hint = "Write {value} where the value goes; @computed can use other fields.";
      report.add(use, "The SQL of @transform must use {value}, and no other field.", hint);
    }
    return resolveTemplate(template, () => "value" as const);
  };
  return { read: around(use.read), write: around(use.write) };
}
