import { SCALARS } from "./index";

export { Decimal } from "./exact-number";

export const UUIDScalar = SCALARS.UUID.graphql;
export const DecimalScalar = SCALARS.Decimal.graphql;
export const BigIntScalar = SCALARS.BigInt.graphql;
export const DateTimeScalar = SCALARS.DateTime.graphql;
export const LocalDateTimeScalar = SCALARS.LocalDateTime.graphql;
export const DateScalar = SCALARS.Date.graphql;
export const LocalTimeScalar = SCALARS.LocalTime.graphql;
export const DurationScalar = SCALARS.Duration.graphql;
export const JSONScalar = SCALARS.JSON.graphql;
export const BytesScalar = SCALARS.Bytes.graphql;
export const EmailAddressScalar = SCALARS.EmailAddress.graphql;
export const URLScalar = SCALARS.URL.graphql;
export const PhoneNumberScalar = SCALARS.PhoneNumber.graphql;
export const CurrencyScalar = SCALARS.Currency.graphql;
export const CountryCodeScalar = SCALARS.CountryCode.graphql;
export const IPScalar = SCALARS.IP.graphql;
