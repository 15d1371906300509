import { TOKEN_FLAG, UsageError, type CommandSpec, type FlagSpec } from "./command";
import { FILE_COMMANDS } from "./file-commands";

const SERVER_FLAGS: readonly FlagSpec[] = [
  {
    flag: "--port <number>",
    description: "where to listen; 0 picks a free port (default: 4000)",
    parse: wholeNumber("--port", 0, 65_535),
  },
  { flag: "--host <address>", description: "the address to listen on (default: 127.0.0.1)" },
  { flag: "--allow-anonymous", description: "let other machines use an API that has no access rules" },
  { flag: "--subgraph", description: "serve as an Apollo Federation 2 subgraph" },
];

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: "init",
    arguments: "[dir]",
    description: "write a small project that runs as it is; overwrites nothing",
    examples: ["init shop"],
    load: () => import("./init.js"),
  },
  {
    name: "dev",
    description: "generate, serve, and reload when a file changes",
    flags: [...SERVER_FLAGS, { flag: "--reset", description: "delete the embedded database, and start it anew" }],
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
    ],
    examples: ["serve --db postgres://localhost/shop --host 0.0.0.0 --port 8080"],
    load: () => {
      // graphql-js reads this as it loads, and otherwise makes checks that are meant for development.
      process.env.NODE_ENV ||= "production";
      return import("./serve.js");
    },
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
    ],
    examples: ["migrate new add_tags", "migrate new --drop product.old_price"],
    load: () => import("./migrate-new.js"),
  },
  {
    name: "migrate up",
    description: "apply the pending migrations",
    flags: [
      {
        flag: "--lock-timeout <seconds>",
        description: "how long to wait for a busy table (default: 10)",
        parse: wholeNumber("--lock-timeout", 1, 86_400),
      },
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
    flags: [{ flag: "--schema <name>", description: "a database schema to read; repeatable", repeatable: true }],
    examples: ["pull --db postgres://localhost/shop", "pull --schema public --schema sales"],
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
  ...FILE_COMMANDS,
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

function wholeNumber(flag: string, least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new UsageError(`${flag} must be a whole number from ${least} to ${most}, not "${text}".`);
  };
}
