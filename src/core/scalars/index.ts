import { bigIntScalar } from "./bigint";
import { booleanScalar } from "./boolean";
import { bytesScalar } from "./bytes";
import { dateTimeScalar } from "./date-time";
import { decimalScalar } from "./decimal";
import { durationScalar } from "./duration";
import { floatScalar } from "./float";
import { intScalar } from "./int";
import { jsonScalar } from "./json";
import { dateScalar, localDateTimeScalar } from "./local-date";
import { localTimeScalar } from "./local-time";
import type { ScalarName } from "./names";
import type { Scalar } from "./scalar";
import { stringScalar } from "./string";
import { idScalar, uuidScalar } from "./uuid";
import {
  countryCodeScalar,
  currencyScalar,
  emailAddressScalar,
  ipScalar,
  phoneNumberScalar,
  urlScalar,
} from "./validated";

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
