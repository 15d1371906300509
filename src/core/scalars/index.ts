// The built-in scalars: how each one is parsed, serialized, checked against a column's limits and turned into canonical
// text. Nothing here depends on a database. Each dialect has its own table of how they are stored.

import { booleanScalar } from "./boolean";
import { bytesScalar } from "./bytes";
import { dateScalar, dateTimeScalar, localDateTimeScalar, localTimeScalar } from "./dates";
import { decimalScalar } from "./decimal";
import { durationScalar } from "./duration";
import { floatScalar } from "./float";
import { bigIntScalar, intScalar } from "./integer";
import { jsonScalar } from "./json";
import type { ScalarName } from "./names";
import type { Scalar } from "./scalar";
import {
  countryCodeScalar,
  currencyScalar,
  emailAddressScalar,
  ipScalar,
  phoneNumberScalar,
  stringScalar,
  urlScalar,
} from "./string";
import { idScalar, uuidScalar } from "./uuid";

export const SCALARS: Readonly<Record<ScalarName, Scalar>> = {
  String: stringScalar,
  Int: intScalar,
  Float: floatScalar,
  Boolean: booleanScalar,
  ID: idScalar,
  UUID: uuidScalar,
  Decimal: decimalScalar,
  BigInt: bigIntScalar,
  DateTime: dateTimeScalar,
  LocalDateTime: localDateTimeScalar,
  Date: dateScalar,
  LocalTime: localTimeScalar,
  Duration: durationScalar,
  JSON: jsonScalar,
  Bytes: bytesScalar,
  EmailAddress: emailAddressScalar,
  URL: urlScalar,
  PhoneNumber: phoneNumberScalar,
  Currency: currencyScalar,
  CountryCode: countryCodeScalar,
  IP: ipScalar,
};
