import { MAX_RATE_SECONDS } from "../../common/limits";
import { ROOT_TYPE_NAMES } from "../api-names";
import { choice, filter, flag, integer, list, anyValue, mandatory, text, type Argument } from "./arguments";

/** Where a directive is written. A `field` holds a value; a `relation` is a field whose type is an entity. */
export type DirectiveLocation =
  "schema" | "type" | "interface" | "field" | "relation" | "root field" | "scalar" | "enum" | "enum value";

export interface DirectiveSpec {
  readonly about: string;
  readonly on: readonly DirectiveLocation[];
  readonly args: Readonly<Record<string, Argument<unknown>>>;
  readonly repeatable?: true;
  /** Whether it may also be on a field that is not stored, and that the user's code answers. */
  readonly unstored?: true;
}

const TYPE = ["type", "interface"] as const;
const MEMBER = ["field", "relation"] as const;
/** On a scalar, a directive applies to every field of that type. */
const VALUE = ["field", "scalar"] as const;

/** Every directive of the model language. Checks, suggestions and `directives.graphql` are derived from this table. */
export const DIRECTIVES = {
  entity: {
    about: "Stores the type in a table, and serves it. On an interface, its variants share one table.",
    on: TYPE,
    args: {
      table: text,
      schema: text,
      plural: text,
      readOnly: flag,
      view: flag,
      migrate: flag,
      transactional: flag,
      omit: list(choice("EspalierWrite", ["CREATE", "UPDATE", "DELETE"])),
      discriminator: text,
    },
  },
  variant: {
    about: "The discriminator's value for the rows of this type.",
    on: ["type"],
    args: { is: mandatory(anyValue) },
  },
  tree: {
    about: "Marks an adjacency list. `position` names an Int field that orders siblings.",
    on: TYPE,
    args: { parent: text, children: text, position: text },
  },
  event: {
    about: "Queues a job when a row changes, whoever writes it. An update counts when the row begins to match `when`.",
    on: TYPE,
    args: { name: mandatory(text), on: list(choice("EspalierWrite", ["CREATE", "UPDATE", "DELETE"])), when: filter },
    repeatable: true,
  },
  audited: { about: "Records every insert, update and delete.", on: TYPE, args: {} },
  search: {
    about: 'Adds full-text search of `fields`, of which earlier ones weigh more. `language` is "english" by default.',
    on: TYPE,
    args: { fields: mandatory(list(text)), language: text },
  },
  live: {
    about: "Puts the query fields on Subscription too. With `poll`, they run again on a timer, and need no triggers.",
    on: ["schema", ...TYPE],
    args: { poll: flag },
  },
  scalar: {
    about: "Makes a named scalar that is stored, filtered and ordered as its base.",
    on: ["scalar"],
    args: { base: mandatory(text) },
  },
  storage: {
    about: "How an enum is stored. `name` and `schema` name a NATIVE enum's PostgreSQL type.",
    on: ["enum"],
    args: { as: choice("EspalierStorage", ["NATIVE", "TEXT", "INT"]), name: text, schema: text },
  },
  value: { about: "What is stored for an enum value.", on: ["enum value"], args: { is: mandatory(anyValue) } },
  id: { about: "Makes the field the primary key, or a part of it.", on: MEMBER, args: { generated: flag } },
  unique: {
    about:
      "Adds a unique key: of this field, or on a type, of `fields`. With `where`, it counts only the rows that meet that SQL.",
    on: [...TYPE, ...MEMBER, "scalar"],
    args: { fields: list(text), where: text, ignoreCase: flag, deferred: flag },
    repeatable: true,
  },
  index: {
    about:
      'Adds an index: of this field, or on a type, of `fields`, such as "price DESC". `using` is a method, such as "gin".',
    on: [...TYPE, ...MEMBER, "scalar"],
    args: { fields: list(text), where: text, using: text },
    repeatable: true,
  },
  relation: {
    about: "Says how a relation is linked, where the defaults do not fit.",
    on: ["relation"],
    args: {
      fields: list(text),
      references: list(text),
      inverse: text,
      through: text,
      onDelete: choice("EspalierOnDelete", ["RESTRICT", "CASCADE", "SET_NULL"]),
      onUpdate: choice("EspalierOnUpdate", ["RESTRICT", "CASCADE", "SET_NULL"]),
      deferred: flag,
      constraint: flag,
      index: flag,
      nullable: flag,
    },
  },
  column: {
    about:
      "The column's name and SQL type. `round` accepts more decimals than `scale`. `finite` refuses NaN and infinity.",
    on: [...MEMBER, "scalar"],
    args: {
      name: text,
      type: text,
      length: integer(1, 10_485_760),
      precision: integer(0, 1000),
      scale: integer(-1000, 1000),
      collation: text,
      round: choice("EspalierRounding", ["HALF_UP", "HALF_EVEN", "DOWN"]),
      finite: flag,
    },
  },
  default: {
    about: "Makes the field optional on create: a value, SQL, a claim of the token, or what the database fills in.",
    on: [...MEMBER, "scalar"],
    args: { value: anyValue, sql: text, claim: text, database: flag },
  },
  check: {
    about: "A CHECK constraint. `{field}` stands for that field's column.",
    on: [...TYPE, ...MEMBER, "scalar"],
    args: { sql: mandatory(text), message: text },
    repeatable: true,
  },
  createdAt: { about: "Set by the server when the row is created.", on: VALUE, args: {} },
  updatedAt: { about: "Set by the server whenever a value of the row changes.", on: VALUE, args: {} },
  version: { about: "Starts at 1 and counts changes. An update that gives it fails when stale.", on: VALUE, args: {} },
  softDelete: { about: "A delete sets this time and hides the row, which can be restored.", on: ["field"], args: {} },
  tenant: { about: "Says whose row this is. It never changes, and links stay inside a tenant.", on: MEMBER, args: {} },
  sequence: {
    about: "Numbers the rows from 1, without gaps, in each group that has the same values of `per`.",
    on: ["field"],
    args: { per: list(text) },
  },
  position: {
    about: "Orders the rows of each group that has the same values of `within`.",
    on: ["field"],
    args: { within: list(text) },
  },
  readOnly: { about: "Leaves the field out of inputs.", on: [...MEMBER, "scalar"], args: {} },
  hidden: { about: "Leaves the field out of the whole API.", on: [...MEMBER, "scalar"], args: {} },
  trim: { about: "Strips outer white space on write, and from filter and key values.", on: VALUE, args: {} },
  transform: {
    about: "SQL around `{value}` on the way out and in.",
    on: VALUE,
    args: { read: text, write: text },
  },
  computed: {
    about: "A read-only value from SQL. `stored: true` makes it a generated column.",
    on: VALUE,
    args: { sql: mandatory(text), stored: flag },
  },
  function: {
    about: "Calls a database function. On an entity, its first parameter takes the row.",
    on: ["field"],
    args: { name: text, schema: text },
  },
  password: { about: "A write-only bcrypt hash.", on: VALUE, args: { cost: integer(4, 31) } },
  encrypted: { about: "Stored with AES-256-GCM. It has no filter, order or key.", on: VALUE, args: {} },
  extra: { about: "Keeps the field under its name inside a JSON field.", on: VALUE, args: { in: mandatory(text) } },
  resolver: {
    about: "Not stored: answered in resolvers/. `needs` lists the fields that its code reads.",
    on: ["field"],
    args: { needs: list(text) },
    unstored: true,
  },
  label: {
    about: "Text for people.",
    on: [...TYPE, ...MEMBER, "scalar", "enum", "enum value"],
    args: { text: mandatory(text) },
  },
  deprecated: {
    about: "Reaches the API as it is.",
    on: [...MEMBER, "enum value"],
    args: { reason: text },
    unstored: true,
  },
  retired: { about: "Keeps the data, and leaves the API.", on: [...TYPE, ...MEMBER], args: { reason: text } },
  renamed: {
    about: "The earlier name in the model. The migration renames, and keeps the data.",
    on: [...TYPE, ...MEMBER, "enum", "enum value"],
    args: { from: mandatory(text) },
  },
  backfill: {
    about: "Fills existing rows when a migration adds the column or makes it required.",
    on: [...MEMBER, "scalar"],
    args: { sql: mandatory(text) },
  },
  database: {
    about: "The time zone that defaults, triggers and functions see, and whether clients see the text of a RAISE.",
    on: ["schema"],
    args: { timeZone: text, showRaise: flag },
  },
  rowSecurity: {
    about: "Runs each request as the token's database role, so that grants and row-level security decide.",
    on: ["schema"],
    args: { roles: list(text), anonymous: text, roleClaim: text },
  },
  allow: {
    about: "Who may do what. One matching rule is enough. `after` is what must hold once an update is done.",
    on: ["schema", ...TYPE, ...MEMBER, "scalar"],
    args: {
      to: list(choice("EspalierAction", ["READ", "CREATE", "UPDATE", "DELETE", "HISTORY"])),
      roles: list(text),
      public: flag,
      where: filter,
      after: filter,
    },
    repeatable: true,
    unstored: true,
  },
  require: {
    about: "A filter that holds for every viewer, on top of any rule. The roles in `except` are exempt.",
    on: TYPE,
    args: { where: mandatory(filter), except: list(text) },
    repeatable: true,
  },
  rule: {
    about: 'Names a filter, which access rules use as `{ _rule: "name" }`.',
    on: TYPE,
    args: { name: mandatory(text), where: mandatory(filter) },
    repeatable: true,
  },
  rateLimit: {
    about: "Limits how often each viewer, or each anonymous address, may call one of your own root fields.",
    on: ["root field"],
    args: { requests: mandatory(integer(1, 2 ** 31 - 1)), seconds: mandatory(integer(1, MAX_RATE_SECONDS)) },
    unstored: true,
  },
  jobs: { about: "Adds the queue of background jobs. Any `@event` does that too.", on: ["schema"], args: {} },
  idempotency: {
    about:
      'A mutation with an Idempotency-Key header takes effect at most once. `keep` is a duration, "P1D" by default.',
    on: ["schema"],
    args: { keep: text },
  },
} as const satisfies Record<string, DirectiveSpec>;

export type DirectiveName = keyof typeof DIRECTIVES;

type Values<Arguments> = {
  readonly [Name in keyof Arguments]: Arguments[Name] extends Argument<infer T>
    ? Arguments[Name] extends { required: true }
      ? T
      : T | undefined
    : never;
};

export type DirectiveArguments<Name extends DirectiveName> = Values<(typeof DIRECTIVES)[Name]["args"]>;

export function isDirectiveName(name: string): name is DirectiveName {
  return Object.hasOwn(DIRECTIVES, name);
}

export function isForUnstoredFields(name: string): boolean {
  return isDirectiveName(name) && "unstored" in DIRECTIVES[name];
}

/** Whether only Espalier reads the directive. `@deprecated` is GraphQL's own, and clients see it. */
export function isModelDirective(name: string): boolean {
  return isDirectiveName(name) && name !== "deprecated";
}

/** The place of a directive on a field of a type that is not stored. Those of stored fields apply to root fields too. */
export function unstoredPlace(name: string, typeName: string): DirectiveLocation {
  const spec: DirectiveSpec | undefined = isDirectiveName(name) ? DIRECTIVES[name] : undefined;
  return spec?.on.includes("root field") && ROOT_TYPE_NAMES.includes(typeName) ? "root field" : "field";
}
