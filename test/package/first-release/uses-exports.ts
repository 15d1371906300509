// Uses every type of the first release, and each of its members. It is compiled, and never run.
import { createServer } from "node:http";
import {
  createEspalier,
  Decimal,
  defineConfig,
  defineScalar,
  EspalierError,
  verifyPassword,
  type Context,
  type ErrorCode,
  type EspalierApp,
  type EspalierOptions,
  type ScalarCodec,
  type Settings,
} from "espalier";
import { exactNumber, namedScalar, type CodecValue } from "espalier/runtime";
import { parse, type GraphQLScalarType, type GraphQLSchema } from "graphql";
import type { DataSource, EntityManager } from "typeorm";
import { Category, Product } from "./generated/entities";
import { SETTINGS } from "./settings";

const settings: Settings = defineConfig(SETTINGS);
const options: EspalierOptions = { ...settings, dir: "shop" };

// An object that is not written in place may have members that its type lacks, so the names are checked apart.
export const names: [keyof Settings, keyof NonNullable<Settings["limits"]>, keyof NonNullable<Settings["auth"]>] =
  [] as unknown as [keyof typeof SETTINGS, keyof typeof SETTINGS.limits, keyof typeof SETTINGS.auth];

export async function useApp() {
  const app: EspalierApp = await createEspalier(options);
  createServer(app.handler);
  const { data, errors } = await app.execute<{ count: number }>({
    query: parse("query Count { count }"),
    variables: { a: 1 },
    operationName: "Count",
    viewer: { id: "ada", roles: ["admin"], claims: { tenant: 1 } },
    context: { a: 1 },
  });
  await (await createEspalier()).execute({ query: "{ count }", viewer: null });
  await app.listen();
  const { url } = await app.listen({ host: "127.0.0.1", port: 0 });
  await app.close();
  return [app.schema, app.dataSource, url, data?.count, errors?.[0].message] satisfies [
    GraphQLSchema,
    DataSource,
    string,
    number | undefined,
    string | undefined,
  ];
}

export async function useRows(rows: Context | Context["system"]) {
  const input = { sku: "a", price: "1.50", category: { slug: "tools" }, tags: [{ name: "new" }] };
  const built: Product = await rows.build(Product, input);
  const loaded: Product | null = await rows.load(Product, { sku: "a" });
  const category: Category | null = await rows.related(built, "category");
  const one: Product[] = [
    await rows.create(Product, input),
    await rows.upsert(Product, "SKU", input),
    await rows.update(Product, built.id, {
      _increment: { stock: 1 },
      tags: { add: [{ name: "a" }], remove: [1], delete: [2] },
    }),
    await rows.update(Product, built.id, {
      _append: {},
      _remove: {},
      _merge: {},
      tags: { set: [{ name: "a", _match: "NAME" }] },
    }),
    await rows.delete(Product, { sku: "a" }),
  ];
  const many: Product[][] = [await rows.create(Product, [input]), await rows.upsert(Product, "SKU", [input])];
  return [loaded, category, one, many];
}

export async function useContext(ctx: Context) {
  const token = await ctx.signToken({ sub: "ada", roles: ["admin"], claims: { tenant: 1 }, expiresIn: "2h" });
  await ctx.signToken({ sub: "ada", expiresIn: 60 });
  return [ctx.manager, ctx.requestId, ctx.viewer, token, await verifyPassword(null, "guess")] satisfies [
    EntityManager,
    string,
    { id: string; roles: readonly string[]; claims: Readonly<Record<string, unknown>> } | null,
    string,
    boolean,
  ];
}

export const codes: ErrorCode[] = [
  "BAD_USER_INPUT",
  "NOT_FOUND",
  "CONFLICT",
  "IN_USE",
  "STALE",
  "CYCLE",
  "RETIRED",
  "UNAUTHENTICATED",
  "FORBIDDEN",
  "LIMIT_EXCEEDED",
  "TIMEOUT",
  "UNAVAILABLE",
  "ABORTED",
  "OUTCOME_UNKNOWN",
  "INTERNAL_SERVER_ERROR",
];
export const error: Error & { code: string; extensions: { code: string; inputPath?: readonly (string | number)[] } } =
  new EspalierError("SOLD_OUT", "None is left.", { inputPath: ["lines", 1], cause: new Error() });

export const codec: ScalarCodec<Decimal, string> = defineScalar<Decimal, string>({
  parse: (input) => new Decimal(String(input)),
  serialize: (value) => value.toFixed(),
  toColumn: (value) => value.toFixed(),
  fromColumn: (stored) => new Decimal(stored),
});
export const decimalOf = (value: CodecValue<typeof codec>): Decimal => value;
export const scalar: GraphQLScalarType = namedScalar("Money", "An amount.");
export const number: unknown = exactNumber("9007199254740993");
