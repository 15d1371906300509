import { UsageError, type CommandSpec, type FlagSpec } from "./command";

const TOKEN_FLAG: FlagSpec = {
  flag: "--token <jwt>",
  description: "act as this token's viewer, under the access rules, not as the operator",
};

const METRICS_FLAGS: readonly FlagSpec[] = [
  {
    flag: "--metrics-port <number>",
    description: "serve Prometheus's /metrics on this port",
    parse: wholeNumber("--metrics-port", 0, 65_535),
  },
  { flag: "--metrics-host <address>", description: "the address of the metrics port (default: 127.0.0.1)" },
];

const JOB_NAME_FLAG: FlagSpec = { flag: "--name <name>", description: "the failed jobs of this name" };
const JOB_FLAGS: readonly FlagSpec[] = [JOB_NAME_FLAG, { flag: "--all", description: "all failed jobs" }];

const SERVER_FLAGS: readonly FlagSpec[] = [
  {
    flag: "--port <number>",
    description: "where to listen; 0 picks a free port (default: 4000)",
    parse: wholeNumber("--port", 0, 65_535),
  },
  { flag: "--host <address>", description: "the address to listen on (default: 127.0.0.1)" },
  { flag: "--allow-anonymous", description: "let other machines use an API that has no access rules" },
  { flag: "--subgraph", description: "serve as an Apollo Federation 2 subgraph" },
  { flag: "--no-jobs", description: "queue jobs, but leave it to other processes to run them" },
  ...METRICS_FLAGS,
];

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: "init",
    arguments: "[dir]",
    description: "write a small working project; overwrites nothing",
    examples: ["init shop"],
    load: () => import("./init.js"),
  },
  {
    name: "dev",
    description: "generate, serve, and reload when a file changes",
    flags: [...SERVER_FLAGS, { flag: "--reset", description: "delete and recreate the embedded database" }],
    examples: ["dev", "dev --port 4001 --reset"],
    load: () => import("./dev.js"),
  },
  {
    name: "serve",
    description: "serve in production, with JSON logs",
    flags: [
      ...SERVER_FLAGS,
      { flag: "--replica <url>", description: "a read replica; repeatable", repeatable: true },
      { flag: "--explorer", description: "turn on introspection, Apollo Sandbox and GraphiQL" },
      { flag: "--studio", description: "serve Studio, the data browser, at /studio" },
    ],
    examples: ["serve --db postgres://localhost/shop --host 0.0.0.0 --port 8080"],
    load: inProduction(() => import("./serve.js")),
  },
  {
    name: "work",
    description: "run jobs, and serve no API",
    flags: METRICS_FLAGS,
    examples: ["work --db postgres://localhost/shop"],
    load: inProduction(() => import("./work.js")),
  },
  {
    name: "jobs list",
    description: "print the jobs that have failed for good",
    flags: [JOB_NAME_FLAG],
    examples: ["jobs list", "jobs list --name issueClosed"],
    load: async () => ({ main: (await import("./jobs.js")).list }),
  },
  {
    name: "jobs retry",
    arguments: "[ids...]",
    description: "give failed jobs one more attempt",
    flags: JOB_FLAGS,
    examples: ["jobs retry --name issueClosed", "jobs retry --all"],
    load: async () => ({ main: (await import("./jobs.js")).retry }),
  },
  {
    name: "jobs discard",
    arguments: "[ids...]",
    description: "delete failed jobs",
    flags: JOB_FLAGS,
    examples: ["jobs discard 0b9c6a1e-52c7-4a53-9f0e-6d1c3f1b7a42"],
    load: async () => ({ main: (await import("./jobs.js")).discard }),
  },
  {
    name: "generate",
    description: "write generated/, with no database",
    flags: [{ flag: "--check", description: "write nothing, and fail if generated/ is stale" }],
    examples: ["generate", "generate --check"],
    load: () => import("./generate.js"),
  },
  {
    name: "migrate new",
    arguments: "[name]",
    description: "write a migration for what changed in the model, with no database",
    flags: [
      {
        flag: "--drop <table[.column]>",
        description: "drop what the model no longer maps, with its data; repeatable",
        repeatable: true,
      },
      {
        flag: "--dialect <name>",
        description: "the kind of database to write it for (default: that of the database URL)",
        choices: ["postgres", "mysql", "sqlite"],
      },
    ],
    examples: ["migrate new add_tags", "migrate new --dialect mysql", "migrate new --drop product.old_price"],
    load: () => import("./migrate-new.js"),
  },
  {
    name: "migrate up",
    description: "apply the pending migrations",
    flags: [
      {
        flag: "--lock-timeout <seconds>",
        description: "the longest single wait for busy tables (default: 10)",
        parse: wholeNumber("--lock-timeout", 1, 86_400),
      },
      { flag: "--out-of-order", description: "apply a file even if a later one that changes the same column has run" },
    ],
    examples: ["migrate up --db postgres://localhost/shop"],
    load: () => import("./migrate-up.js"),
  },
  {
    name: "migrate check",
    description: "fail if migrations are pending, or the database differs from the model",
    examples: ["migrate check --db postgres://localhost/shop"],
    load: () => import("./migrate-check.js"),
  },
  {
    name: "pull",
    description: "write the model of an existing database into schema/",
    flags: [
      { flag: "--schema <name>", description: "a database schema to read; repeatable", repeatable: true },
      { flag: "--functions", description: "add a field for each function and procedure" },
      { flag: "--views", description: "infer the keys, relations and writability of views" },
      { flag: "--guess-links", description: "add relations where a column's name and type fit a table's key" },
      {
        flag: "--names <style>",
        description: "how to name relations; kept for later pulls",
        choices: ["long", "short"],
      },
    ],
    examples: [
      "pull --db postgres://localhost/shop",
      "pull --schema public --schema sales",
      "pull --functions --views --guess-links --names short",
    ],
    load: () => import("./pull.js"),
  },
  {
    name: "run",
    arguments: "[file]",
    description: 'run one operation without a server, from a file or "-" for standard input, and print the response',
    flags: [
      { flag: "-e, --execute <text>", description: "the operation itself, in place of a file" },
      { flag: "--variables <json|@file>", description: "its variables, as a JSON object" },
      { flag: "--operation <name>", description: "which operation to run, where there are several" },
      TOKEN_FLAG,
    ],
    examples: ["run -e '{ products { name } }'", `run operations/product.graphql --variables '{"sku": "A-1"}'`],
    load: () => import("./run.js"),
  },
  {
    name: "import",
    arguments: "<entity> <file>",
    description: "load a CSV, TSV, JSON or JSON Lines file (- for standard input) in one transaction",
    flags: [
      { flag: "--match <fields>", description: "update the rows that this unique key finds", parse: nameList },
      { flag: "--dry-run", description: "run the import, then roll it back" },
      { flag: "--ignore <column>", description: "leave a column out", repeatable: true },
      { flag: "--null <text>", description: "read such cells as null; repeatable", repeatable: true },
      { flag: "--short-rows", description: "accept rows that lack their last cells" },
      { flag: "--decimal <sign>", description: "the decimal separator", choices: ["point", "comma"] },
      { flag: "--date-order <order>", description: "what 01/02/2026 means", choices: ["dmy", "mdy"] },
      { flag: "--time-zone <zone>", description: "the zone of times without an offset, such as Europe/Berlin" },
      { flag: "--encoding <name>", description: "the file's encoding, if it is not UTF-8, UTF-16 or Windows-1252" },
      TOKEN_FLAG,
    ],
    examples: ["import Product products.csv", "import Product prices.csv --match sku --dry-run"],
    load: () => import("./import.js"),
  },
  {
    name: "export",
    arguments: "<entity>",
    description: "write an entity's rows to standard output",
    flags: [
      { flag: "--where <json>", description: "the entity's filter, in JSON" },
      { flag: "--fields <fields>", description: "the columns, such as sku,category.name", parse: nameList },
      { flag: "--format <format>", description: "the file format (default: csv)", choices: ["csv", "jsonl"] },
      { flag: "--labels", description: "write the labels of fields and enum values in place of their names" },
      TOKEN_FLAG,
    ],
    examples: [
      "export Product > products.csv",
      `export Product --where '{"price": {"gt": 100}}' --fields sku,category.name --format jsonl`,
    ],
    load: () => import("./export.js"),
  },
  {
    name: "copy",
    description: "copy every stored row into another database, which is migrated and empty",
    flags: [
      { flag: "--to <url>", description: 'the target: a database URL, or "embedded"' },
      { flag: "--reset", description: "with --to embedded, delete the embedded database first" },
    ],
    examples: ["copy --to postgres://localhost/shop", "copy --db sqlite:shop.db --to embedded --reset"],
    load: () => import("./copy.js"),
  },
  {
    name: "sql",
    arguments: "[file]",
    description: 'run SQL on the database, from a file or "-" for standard input, and print its rows',
    flags: [
      { flag: "-e, --execute <text>", description: "the SQL itself, in place of a file" },
      {
        flag: "--format <format>",
        description: "how to print rows (default: table)",
        choices: ["table", "csv", "jsonl"],
      },
    ],
    examples: ["sql -e 'SELECT count(*) FROM product'", "sql repair.sql"],
    load: () => import("./sql.js"),
  },
  {
    name: "token",
    description: "print a signed token",
    flags: [
      { flag: "--sub <id>", description: "the viewer's id (default: developer)" },
      { flag: "--role <name>", description: "a role; repeatable", repeatable: true },
      { flag: "--claim <key=value>", description: "a claim as text, or key:=JSON; repeatable", repeatable: true },
      { flag: "--expires-in <span>", description: "such as 15m or 7d (default: 12h)" },
    ],
    examples: ["token --sub ada --role admin --claim tenant=acme"],
    load: () => import("./token.js"),
  },
];

/** graphql-js reads NODE_ENV when it is loaded, and runs slow development checks unless it is "production". */
function inProduction(load: CommandSpec["load"]): CommandSpec["load"] {
  return () => {
    process.env.NODE_ENV ||= "production";
    return load();
  };
}

function wholeNumber(flag: string, min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new UsageError(`${flag} must be a whole number from ${min} to ${max}, not "${text}".`);
  };
}

function nameList(text: string): string[] {
  const parts = text.split(",").map((part) => part.trim());
  if (parts.includes("")) throw new UsageError("Give names with commas between them, such as sku,name.");
  return parts;
}
