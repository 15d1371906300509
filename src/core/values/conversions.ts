import { parse as parseArray } from "postgres-array";
import { badInput } from "../common/errors";
import { SCALARS } from "../scalars/index";
import type { Storage } from "../scalars/storage";
import { runCodecOnInput, type ScalarCodec } from "./codec";
import { enumValueNamed } from "./enum";
import { checkExtraKey } from "../../databases/postgres/values/extra-sql";
import type { ValueForm, ValueSpec } from "./form";
import { reading, unreadable } from "./unreadable";
import { listText } from "./list-text";

/** The half of a form that runs in JavaScript. */
type Conversions = Pick<
  ValueForm,
  "parse" | "toText" | "toOperand" | "fromText" | "toResult" | "fromJson" | "toBase" | "fromBase"
>;

export function conversionsOf(spec: ValueSpec, storage: Storage, codec?: ScalarCodec): Conversions {
  const item = itemConversions(spec, storage, codec);
  return spec.list ? listConversions(spec, item) : item;
}

function itemConversions(spec: ValueSpec, storage: Storage, codec: ScalarCodec | undefined): Conversions {
  const { type } = spec;
  const parseBase = (wire: unknown): unknown =>
    type.kind === "enum" ? enumValueNamed(type.enum, wire).stored : SCALARS[type.base].parse(wire);
  const encode = (value: unknown): unknown => {
    const base = codec ? runCodecOnInput(() => codec.toColumn(value)) : value;
    return spec.trim && typeof base === "string" ? base.trim() : base;
  };
  const decode = (base: unknown): unknown => (codec && base !== null ? codec.fromColumn(base) : base);
  // A codec's GraphQL type, and an enum's, serialize the property value themselves.
  const servesProperty = codec !== undefined || type.kind === "enum";

  return {
    parse: (wire) => (codec ? runCodecOnInput(() => codec.parse(wire)) : parseBase(wire)),
    toText: (value) => storage.toText(encode(value)),
    toOperand: (value) => storage.toOperand(encode(value)),
    fromText: (text) => reading(spec, text, () => decode(storage.fromText(text))),
    toResult: (value) => (servesProperty || value === null ? value : reading(spec, value, () => storage.toWire(value))),
    // A large Float arrives as a lossless number.
    fromJson: type.kind === "enum" || type.base === "Float" ? parseBase : (json) => json,
    toBase(value) {
      const wire = storage.toWire(storage.fromText(storage.toText(encode(value))));
      return spec.source?.kind === "extra" ? checkExtraKey(storage, wire) : wire;
    },
    fromBase: (json) => reading(spec, json, () => decode(parseBase(json))),
  };
}

function listConversions(spec: ValueSpec, item: Conversions): Conversions {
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
    toText: (list) => listText(texts(list)),
    toOperand: (list) => listText(operands(list)),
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
      throw unreadable(spec, json, "Expected a list of the field's type.");
    },
  };
}
