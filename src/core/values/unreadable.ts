import { EspalierError, messageOf } from "../common/errors";
import { stringifyJson } from "../common/json";
import type { ValueSpec } from "./form";

const SHOWN_LENGTH = 60;

/** A value as a message may quote it; undefined for one that is secret. */
export function quoteValue(
  spec: Pick<ValueSpec, "source" | "encrypted" | "password">,
  value: unknown,
): string | undefined {
  const { source, encrypted, password } = spec;
  if (encrypted || password || (source?.kind === "extra" && source.in.encrypted)) return undefined;
  const text = typeof value === "number" ? String(value) : stringifyJson(value);
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}...` : text;
}

/** The error for a stored value that the field cannot give out. Its `cause` is `reason` alone. */
export function unreadable(spec: ValueSpec, stored: unknown, reason: string): EspalierError {
  const { subject, source } = spec;
  const key = source?.kind === "extra" ? `its key in ${source.in.name}` : "it";
  const holder = source?.kind === "column" ? `the column "${source.name}"` : key;
  const quoted = quoteValue(spec, stored);
  const held = quoted === undefined ? ` from ${holder}` : `: ${holder} holds ${quoted}`;
  return new EspalierError("INTERNAL_SERVER_ERROR", `${subject} cannot be read${held}. ${reason}`, { cause: reason });
}

/** Runs a conversion of a stored value. What a JSON parser or a codec throws may quote a secret one. */
export function reading(spec: ValueSpec, stored: unknown, convert: () => unknown): unknown {
  try {
    return convert();
  } catch (error) {
    const isSafe = error instanceof EspalierError || quoteValue(spec, null) !== undefined;
    throw unreadable(spec, stored, isSafe ? messageOf(error) : "It is no value of the field's type.");
  }
}
