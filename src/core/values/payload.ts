// Stores the payload of `ctx.enqueue` or `ctx.publish`, so that its receiver gets the same values.

import { types } from "node:util";
import { isLosslessNumber, parseJson, stringifyJson } from "../common/json";
import { SCALARS } from "../scalars";
import { Decimal } from "../scalars/exact-number";

/** It is part of the stored formats of jobs and of messages. */
export interface StoredPayload {
  /** It is kept as text, which no database reorders or refuses. */
  readonly json: string;
  /** Where `json` has the wire value of a scalar that JSON lacks. */
  readonly scalars: readonly (readonly [scalar: string, ...path: string[]])[];
}

type Scalar = "BigInt" | "Decimal" | "DateTime" | "Bytes";
type Container = Record<string, unknown>;

/** Past this depth, a value is taken to contain itself. */
const MAX_DEPTH = 100;

/** `method` names the caller in errors. */
export function encodePayload(payload: unknown, method: string): StoredPayload {
  const scalars: [string, ...string[]][] = [];
  function encode(value: unknown, path: readonly string[]): unknown {
    const scalar = scalarOf(value);
    if (scalar) {
      scalars.push([scalar, ...path]);
      return scalar === "BigInt" ? String(value) : SCALARS[scalar].serialize(value);
    }
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (Number.isFinite(value) || isLosslessNumber(value)) return value;
    if (path.length > MAX_DEPTH) throw new TypeError(`${method} cannot store a payload that contains itself.`);
    if (Array.isArray(value)) return Array.from(value, (item, index) => encode(item, [...path, String(index)]));
    if (isPlainObject(value)) {
      const given = Object.entries(value).filter(([, item]) => item !== undefined);
      return Object.fromEntries(given.map(([key, item]) => [key, encode(item, [...path, key])]));
    }
    throw new TypeError(
      `${method} cannot store ${["payload", ...path].join(".")} exactly. ` +
        "Give JSON values, Decimals, bigints, Dates or Buffers. For a row, give its key.",
    );
  }
  return { json: stringifyJson(encode(payload ?? null, [])), scalars };
}

export function decodePayload({ json, scalars }: StoredPayload): unknown {
  const root: Container = { payload: parseJson(json) };
  for (const [scalar, ...path] of scalars) {
    let [container, key] = [root, "payload"];
    for (const next of path) [container, key] = [container[key] as Container, next];
    const wire = container[key];
    container[key] = scalar === "BigInt" ? BigInt(String(wire)) : SCALARS[scalar as Scalar].parse(wire);
  }
  return root.payload;
}

function scalarOf(value: unknown): Scalar | undefined {
  if (typeof value === "bigint") return "BigInt";
  if (types.isDate(value)) return "DateTime";
  if (types.isUint8Array(value)) return "Bytes";
  return Decimal.isDecimal(value) ? "Decimal" : undefined;
}

function isPlainObject(value: unknown): value is Container {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
