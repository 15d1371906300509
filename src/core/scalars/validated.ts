import type { GraphQLScalarType } from "graphql";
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
import { withGraphqlType, type Scalar } from "./scalar";
import { parseString, stringScalar, stringStorage } from "./string";

/** Text that `validator` accepts. It is kept as typed, since graphql-scalars would rewrite some. */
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
      // Only the field knows whether it has @trim, so outer white space is judged when the value is written.
      const text = parseString(value);
      check(text.trim());
      return text;
    },
    storage(format) {
      const storage = stringStorage(format);
      return { ...storage, toText: (value) => check(storage.toText(value)) };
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
