// MODIFY drops each attribute of a column that it does not state again. This file keeps those that are not to change.

import type { Product } from "../../portable/database";
import { parseNodes, type Node } from "../../portable/schema/catalog/nodes";
import { isKeyword } from "../../portable/schema/tokens";
import { enumType, largeBytes, parseColumnType, shownLabel } from "./types";

/** In the order in which a definition must have them. */
const SLOTS = ["type", "charset", "generated", "null", "default", "onUpdate", "identity", "other", "check"] as const;
type Slot = (typeof SLOTS)[number];

const SLOT_BY_KEYWORD: Readonly<Record<string, Slot>> = {
  CHARACTER: "charset",
  COLLATE: "charset",
  GENERATED: "generated",
  NOT: "null",
  NULL: "null",
  DEFAULT: "default",
  ON: "onUpdate",
  AUTO_INCREMENT: "identity",
  COMMENT: "other",
  INVISIBLE: "other",
  WITHOUT: "other",
  SRID: "other",
  CHECK: "check",
};

/** Opens the versioned comments that the server would run, and leaves out the others. */
function nodesFor(definition: string, product: Product): Node[] {
  let skips = false;
  return parseNodes(definition, "mysql").filter(({ kind, text }) => {
    const isEdge = kind === "symbol" && (text.startsWith("/*") || text === "*/");
    if (isEdge) skips = product === "mysql" ? text.startsWith("/*M") : text.startsWith("/*!8");
    return !isEdge && !skips;
  });
}

function attributesOf(definition: string, product: Product): Record<Slot, string> {
  const found = Object.fromEntries(SLOTS.map((slot) => [slot, ""])) as Record<Slot, string>;
  let slot: Slot = "type";
  let previous: Node | undefined;
  for (const node of nodesFor(definition, product)) {
    const isValue = !previous || isKeyword(previous, "DEFAULT");
    slot = (node.kind === "word" && !isValue ? SLOT_BY_KEYWORD[node.text.toUpperCase()] : undefined) ?? slot;
    found[slot] += (found[slot] && previous?.end !== node.start ? " " : "") + node.text;
    previous = node;
  }
  return found;
}

/** `actual` is from SHOW CREATE TABLE, and `stated` from the migration. Both are what follows the column's name. */
export function mergeDefinitions(actual: string, stated: string, changed: readonly string[], product: Product): string {
  const [old, wanted] = [attributesOf(actual, product), attributesOf(stated, product)];
  const merged = { ...old };
  for (const slot of SLOTS) {
    const isGarbled = old[slot].includes("?") && shownLabel(wanted[slot]) !== wanted[slot];
    if (changed.includes(slot) || isGarbled) merged[slot] = wanted[slot];
  }
  if (changed.includes("values")) {
    const { labels } = parseColumnType(wanted.type);
    const isKnown = (label: string): boolean => labels.some((each) => [each, shownLabel(each)].includes(label));
    const others = parseColumnType(old.type).labels.filter((label) => !isKnown(label));
    merged.type = enumType([...labels, ...others]);
  }
  // On MariaDB, a check stands in for the NOT NULL of a generated column.
  if (/^CHECK \(`.*` is not null\)$/i.test(old.check) || wanted.check)
    [merged.check, merged.null] = [wanted.check, wanted.null];
  if (changed.includes("type") && old.check.startsWith("CHECK (json_valid(")) merged.check = "";

  const type = parseColumnType(merged.type);
  if (type.family !== "text") merged.charset = "";
  if (type.family !== "datetime") merged.onUpdate = "";
  if (merged.default === "DEFAULT NULL" || merged.identity || merged.generated) merged.default = "";
  if (type.base === "timestamp") merged.null ||= "NULL";
  if (largeBytes(type) !== undefined) merged.default = merged.default.replace(/^DEFAULT ('[^]*')$/, "DEFAULT ($1)");
  for (const slot of ["default", "onUpdate"] as const) {
    // These must have the column's precision.
    merged[slot] = merged[slot].replace(
      /(?<=^\w+ (?:UPDATE )?current_timestamp)(\(\d*\))?$/i,
      `(${type.modifiers[0] ?? 0})`,
    );
  }
  return SLOTS.flatMap((slot) => merged[slot] || []).join(" ");
}
