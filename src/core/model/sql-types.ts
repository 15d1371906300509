export {
  CATALOG_TYPE_NAMES,
  COLUMN_TYPES,
  enumTypeName,
  INTEGER_TYPES,
  parseSqlType,
  TEXT_TYPES,
  TYPES_WITH_SECONDS,
} from "../../databases/postgres/values/column-types";
