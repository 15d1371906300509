import { createHash } from "node:crypto";
import { badInput } from "../common/errors";
import type { Entity } from "../model/model";
import type { PlanContext } from "./context";
import { filled } from "./inputs";
import type { Keyset } from "./outputs";
import type { OrderTerm } from "./rows";

/**
 * A cursor is base64url of a checksum (the first bytes of a SHA-256) and the JSON that it covers: the order's
 * signature, then the text of each of its terms. sql/connection.ts writes it.
 */
export const CHECKSUM_BYTES = 4;

export function orderSignature(entity: Entity, order: readonly OrderTerm[]): string {
  const terms = order.map(({ label, descending, nullsFirst, value }) => [
    label,
    descending,
    value.nullable && nullsFirst,
  ]);
  return sha256(JSON.stringify([entity.name, terms])).toString("base64url", 0, 6);
}

export function planKeyset(
  { inputs }: PlanContext,
  given: unknown,
  argument: string,
  order: readonly OrderTerm[],
  signature: string,
): Keyset | undefined {
  if (given === undefined || given === null) return undefined;
  return order.map((_, index) => {
    const text = (bindings: readonly unknown[]) =>
      decode(String(filled(given, bindings)), argument, signature, order.length)[index] ?? null;
    return inputs.fact((bindings) => text(bindings) === null) ? null : inputs.late(text);
  });
}

function decode(cursor: string, argument: string, signature: string, terms: number): (string | null)[] {
  const [signed, ...texts] = payloadOf(cursor) ?? [];
  if (signed === undefined) {
    throw badInput(`${argument} is damaged, or is no cursor. Pass a cursor of this connection unchanged.`, [argument]);
  }
  if (signed !== signature || texts.length !== terms) {
    const mend = "Repeat the orderBy that it came from, or start again without it.";
    throw badInput(`${argument} is a cursor of another order or another type. ${mend}`, [argument]);
  }
  return texts;
}

function payloadOf(cursor: string): (string | null)[] | undefined {
  const bytes = Buffer.from(cursor, "base64url");
  const json = bytes.subarray(CHECKSUM_BYTES);
  const intact = sha256(json).subarray(0, CHECKSUM_BYTES).equals(bytes.subarray(0, CHECKSUM_BYTES));
  if (!intact || bytes.toString("base64url") !== cursor) return undefined;
  try {
    const payload: unknown = JSON.parse(json.toString());
    const isText = (item: unknown) => item === null || typeof item === "string";
    return Array.isArray(payload) && payload.every(isText) ? payload : undefined;
  } catch {
    return undefined;
  }
}

function sha256(data: string | Buffer): Buffer {
  return createHash("sha256").update(data).digest();
}
