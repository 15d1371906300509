import { types, type CustomTypesConfig } from "pg";
import { parse as parseArray } from "postgres-array";

/** The types that the driver would round or shift, by their ids and those of their arrays. */
const KEPT_AS_TEXT = {
  int8: [20, 1016],
  numeric: [1700, 1231],
  date: [1082, 1182],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  interval: [1186, 1187],
  json: [114, 199],
  jsonb: [3802, 3807],
  point: [600, 1017],
  circle: [718, 719],
} as const;

const parsers = new Map<number, (text: string) => unknown>();
for (const [id, arrayId] of Object.values(KEPT_AS_TEXT)) {
  parsers.set(id, (text) => text).set(arrayId, (text) => parseArray(text));
}

/** These parsers are set on Espalier's pools alone, since the driver's global parsers belong to the application. */
export const TEXT_PARSERS: CustomTypesConfig = {
  getTypeParser: (id, format): unknown => parsers.get(id) ?? types.getTypeParser(id, format),
};
