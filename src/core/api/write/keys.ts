import type { Key } from "../../model/model";
import { constantCase } from "../../model/naming";

/** The key's value in `match` and `_match`: `SKU`, `ORDER_ID_NAME`. */
export function matchName(key: Key): string {
  return key.fields.map((field) => constantCase(field.name)).join("_");
}
