import { GraphQLString } from "graphql";
import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import type { Scalar } from "./scalar";
import { type ColumnFormat, type Storage } from "./storage";
import { uncutType } from "../../databases/postgres/values/casts";
import { asText } from "../../databases/postgres/values/casts";

const LONE_SURROGATE = /\p{Surrogate}/u;
const TEXT_TYPES = new Set(["text", "character varying"]);
const NAME_BYTES = 63;

/** Types known to have equality and order, so that their indexes serve. Any other is compared as its text. */
const ORDERED_TYPE =
  /^(character|name|inet|cidr|macaddr8?|tsvector|tsquery|bit varying|oid|pg_lsn|uuid|time with time zone|smallint|integer|bigint|numeric|(int[48]|num|ts|tstz|date)(multi)?range|(.+\.)?"?(citext|ltree)"?)$/;

/** Refuses what PostgreSQL cannot keep, and what UTF-8 would replace. */
export function parseString(value: unknown): string {
  if (typeof value !== "string") throw badInput("Expected a string.");
  if (value.includes("\0")) throw badInput("Text cannot hold a NUL character (U+0000). Remove it, or use Bytes.");
  if (LONE_SURROGATE.test(value)) {
    throw badInput("The text holds half of a surrogate pair, which is no character. Was it cut inside an emoji?");
  }
  return value;
}

function checkFit(text: string, { type, length }: ColumnFormat): string {
  // PostgreSQL counts code points, of which there are never more than UTF-16 units.
  if (length !== undefined && text.length > length) {
    const characters = text.length - (text.match(/[\ud800-\udbff]/g)?.length ?? 0);
    if (characters > length) throw badInput(`The text has ${characters} characters, and at most ${length} fit.`);
  }
  if (type === "character" && text.endsWith(" ")) {
    throw badInput("A column of fixed length does not keep spaces at the end. Remove them.");
  }
  if (type === "name" && Buffer.byteLength(text) > NAME_BYTES) throw badInput(`At most ${NAME_BYTES} bytes fit.`);
  return text;
}

export function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === " ") end--;
  return text.slice(0, end);
}

/** Text in a text column, or any other SQL type in its text form. */
export function stringStorage(format: ColumnFormat): Storage {
  const type = uncutType(format);
  const storage: Storage = {
    toText: (value) => checkFit(parseString(value), format),
    toOperand: parseString,
    fromText: format.type === "character" ? withoutPadding : (text) => text,
    toWire: (value) => value,
    type,
    json: (value) => sql`to_json(${asText(value)})::text`,
    nativeJson: TEXT_TYPES.has(type),
  };
  if (type === "inet") {
    // A cast to text adds the mask of a single address, which its ordinary output leaves out.
    return {
      ...storage,
      fromText: (text) => text.replace(text.includes(":") ? /\/128$/ : /\/32$/, ""),
      json: (value) => sql`to_json(${value})::text`,
    };
  }
  // An array of bit does not compare with one of varbit.
  if (type === "varbit") return { ...storage, readCasts: [type] };
  if (TEXT_TYPES.has(type) || ORDERED_TYPE.test(format.type)) return storage;
  return { ...storage, type: "text", readCasts: ["text"], writeCasts: ["text", type] };
}

export const stringScalar: Scalar = {
  name: "String",
  family: "text",
  graphql: GraphQLString,
  sqlType: "text",
  propertyType: "string",
  parse: parseString,
  serialize: GraphQLString.serialize,
  storage: stringStorage,
};
