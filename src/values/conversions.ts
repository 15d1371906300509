import { parse as parseArray } from "postgres-array";
import { badInput, EspalierError, messageOf } from "../common/errors";
import { stringifyJson } from "../common/json";
import { arrayText } from "../common/sql";
import { SCALARS } from "../scalars/index";
import type { Storage } from "../scalars/storage";
import { onInput, type ScalarCodec } from "./codec";
import type { Cipher } from "./encryption";
import { enumValueNamed } from "./enum";
import { checkExtraKey } from "./extra-sql";
import type { ValueForm, ValueSpec } from "./form";

/** The half of a form that runs in JavaScript. */
export type Conversions = Pick<
  ValueForm,
  "parse" | "toText" | "toOperand" | "fromText" | "toResult" | "fromJson" | "toBase" | "fromBase"
>;

const SHOWN_LENGTH = 60;

/** The error for a stored value that the field cannot give out. It never shows a secret one. */
function unreadable({ subject, source, encrypted, password }: ValueSpec, text: string, cause: string): EspalierError {
  const key = source?.kind === "extra" ? `its key in ${source.in.name}` : "it";
  const holder = source?.kind === "column" ? `the column "${source.name}"` : key;
  const secret = encrypted || password !== undefined || (source?.kind === "extra" && source.in.encrypted);
  const shown = text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}...` : text;
  const held = secret ? ` from ${holder}` : `: ${holder} holds ${JSON.stringify(shown)}`;
  return new EspalierError("INTERNAL_SERVER_ERROR", `${subject} cannot be read${held}. ${cause}`, { cause });
}

export function itemConversions(
  spec: ValueSpec,
  storage: Storage,
  codec: ScalarCodec | undefined,
  cipher: Cipher,
): Conversions {
  const { type, encrypted } = spec;
  const parseBase = (wire: unknown): unknown =>
    type.kind === "enum" ? enumValueNamed(type.enum, wire).stored : SCALARS[type.base].parse(wire);
  const encode = (value: unknown): unknown => {
    const base = codec ? onInput(() => codec.toColumn(value)) : value;
    return spec.trim && typeof base === "string" ? base.trim() : base;
  };
  const decode = (base: unknown): unknown => (codec && base !== null ? codec.fromColumn(base) : base);
  const reading = (stored: unknown, read: () => unknown): unknown => {
    try {
      return read();
    } catch (error) {
      const text = typeof stored === "object" ? stringifyJson(stored) : String(stored as string);
      throw unreadable(spec, text, messageOf(error));
    }
  };
  // A codec's GraphQL type, and an enum's, serialize the property value themselves.
  const servesProperty = codec !== undefined || type.kind === "enum";

  return {
    parse: (wire) => (codec ? onInput(() => codec.parse(wire)) : parseBase(wire)),
    toText(value) {
      const text = storage.toText(encode(value));
      return encrypted ? cipher.encrypt(text) : text;
    },
    toOperand: (value) => storage.toOperand(encode(value)),
    fromText: (text) => reading(text, () => decode(storage.fromText(encrypted ? cipher.decrypt(text) : text))),
    toResult: (value) => (servesProperty || value === null ? value : reading(value, () => storage.toWire(value))),
    // A large Float arrives as a lossless number.
    fromJson: type.kind === "enum" || type.base === "Float" ? parseBase : (json) => json,
    toBase(value) {
      const wire = storage.toWire(storage.fromText(storage.toText(encode(value))));
      return spec.source?.kind === "extra" ? checkExtraKey(storage, wire) : wire;
    },
    fromBase: (json) => reading(json, () => decode(parseBase(json))),
  };
}

export function listConversions(spec: ValueSpec, item: Conversions): Conversions {
  const each =
    <T>(convert: (value: unknown) => T, nulls = spec.nullableItems) =>
    (list: unknown): (T | null)[] => {
      if (!Array.isArray(list)) throw badInput("Expected a list.");
      return Array.from(list, (value: unknown) => {
        if (value !== null && value !== undefined) return convert(value);
        if (!nulls) throw badInput("This list cannot hold null.");
        return null;
      });
    };
  const [texts, operands] = [each(item.toText), each(item.toOperand)];
  const parseItems = each(item.parse);
  const baseItems = each(item.fromBase);

  return {
    parse: (wire) => parseItems(Array.isArray(wire) ? wire : [wire]),
    toText: (list) => arrayText(texts(list)),
    toOperand: (list) => arrayText(operands(list)),
    fromText(text) {
      if (!/^(\[[^=]*=)?\{/.test(text)) throw unreadable(spec, text, "Expected a list of the field's type.");
      return parseArray(text).map((value: unknown) => {
        if (typeof value === "string") return item.fromText(value);
        if (value === null && spec.nullableItems) return null;
        throw unreadable(spec, text, value === null ? "This list cannot hold null." : "A list has only one dimension.");
      });
    },
    toResult: each(item.toResult, true),
    fromJson: each(item.fromJson, true),
    toBase: each(item.toBase),
    fromBase(json) {
      if (Array.isArray(json) && (spec.nullableItems || !json.includes(null))) return baseItems(json);
      throw unreadable(spec, stringifyJson(json), "Expected a list of the field's type.");
    },
  };
}
