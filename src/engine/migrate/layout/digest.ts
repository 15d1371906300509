import { createHash } from "node:crypto";
import { layoutText } from "./file";
import type { Layout } from "./layout";
import { signature } from "./signature";
import { qualified } from "./text";

function hash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}

/** Names all of a layout. Two columns that trade names change this, and not the digest. */
export function fingerprintOf(layout: Layout): string {
  return hash(layoutText(layout));
}

/** Names the physical structure alone: it stays the same when the model changes and the database need not. */
export function digestOf({ enums, tables }: Layout): string {
  const types = enums.flatMap(({ type, values }) =>
    type ? [[qualified(type), values.map(({ stored }) => stored)]] : [],
  );
  const parts = tables.flatMap((table) =>
    [
      table.audited,
      ...table.columns.map((each) => [
        each.name,
        each.type,
        each.secret,
        each.notNull,
        each.default,
        each.identity,
        each.generated,
      ]),
      ...table.constraints.map((each) => [each.name, signature(each)]),
    ].map((part) => [qualified(table), part]),
  );
  const lines = [...types, ...parts].map((part) => JSON.stringify(part)).sort();
  return hash(lines.join("\n"));
}
