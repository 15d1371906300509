import { GraphQLString, type GraphQLScalarType } from "graphql";
import {
  GraphQLCountryCode,
  GraphQLCurrency,
  GraphQLEmailAddress,
  GraphQLIP,
  GraphQLPhoneNumber,
  GraphQLURL,
} from "graphql-scalars";
import { badInput } from "../common/errors";
import type { ScalarName } from "./names";
import { withGraphqlType, type ColumnLimits, type Scalar, type TextForm } from "./scalar";

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Refuses NUL, which not every database can store, and lone surrogates, which UTF-8 would replace. */
export function parseString(value: unknown): string {
  if (typeof value !== "string") throw badInput("Expected a string.");
  if (value.includes("\0")) throw badInput("Text cannot hold a NUL character (U+0000). Remove it, or use Bytes.");
  if (LONE_SURROGATE.test(value)) {
    throw badInput("The text holds half of a surrogate pair, which is no character. Was it cut inside an emoji?");
  }
  return value;
}

function checkFit(text: string, { length, padded, maxBytes }: ColumnLimits): string {
  // A database counts code points, of which there are never more than UTF-16 units.
  if (length !== undefined && text.length > length) {
    const characters = text.length - (text.match(/[\ud800-\udbff]/g)?.length ?? 0);
    if (characters > length) throw badInput(`The text has ${characters} characters, and at most ${length} fit.`);
  }
  if (padded && text.endsWith(" ")) {
    throw badInput("A column of fixed length does not keep spaces at the end. Remove them.");
  }
  if (maxBytes !== undefined && Buffer.byteLength(text) > maxBytes) throw badInput(`At most ${maxBytes} bytes fit.`);
  return text;
}

export function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === " ") end--;
  return text.slice(0, end);
}

function textForm(limits: ColumnLimits): TextForm {
  return {
    toText: (value) => checkFit(parseString(value), limits),
    toOperand: parseString,
    fromText: limits.padded ? withoutPadding : (text) => text,
    toWire: (value) => value,
  };
}

export const stringScalar: Scalar = {
  name: "String",
  family: "text",
  graphql: GraphQLString,
  propertyType: "string",
  parse: parseString,
  serialize: GraphQLString.serialize,
  textForm,
};

/** A scalar for text that `validator` accepts. The text is kept as typed, although graphql-scalars rewrites some. */
function validated(name: ScalarName, validator: GraphQLScalarType, what: string): Scalar {
  const isValid = (text: string): boolean => {
    try {
      validator.parseValue(text);
      return text === text.trim();
    } catch {
      return false;
    }
  };
  const check = (text: string): string => {
    if (!isValid(text)) throw badInput(`Expected ${what}.`);
    return text;
  };
  return withGraphqlType(`Text that is ${what}.`, {
    ...stringScalar,
    name,
    parse(value) {
      // Only the field knows whether it has @trim, so outer white space is checked when the value is written.
      const text = parseString(value);
      check(text.trim());
      return text;
    },
    textForm(limits) {
      const plain = textForm(limits);
      return { ...plain, toText: (value) => check(plain.toText(value)) };
    },
  });
}

export const emailAddressScalar = validated(
  "EmailAddress",
  GraphQLEmailAddress,
  "an email address, such as ada@example.com",
);
export const urlScalar = validated("URL", GraphQLURL, "an absolute URL, such as https://example.com/page");
export const phoneNumberScalar = validated(
  "PhoneNumber",
  GraphQLPhoneNumber,
  "a phone number in E.164 form, such as +14155550123",
);
export const currencyScalar = validated("Currency", GraphQLCurrency, "an ISO 4217 currency code, such as EUR");
export const countryCodeScalar = validated("CountryCode", GraphQLCountryCode, "an ISO 3166 country code, such as NZ");
export const ipScalar = validated("IP", GraphQLIP, "an IPv4 or IPv6 address, such as 192.0.2.1");
