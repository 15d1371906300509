// Reads the errors with which MySQL and MariaDB refuse a write. Names come only in the message, where values come too.

import type { DatabaseError } from "../portable/database";
import type { InspectedTables } from "../portable/write/tables";
import type { LinkRefusal, PlainRefusal, Refusal } from "../portable/write/violations";

export const NO_SUCH_TABLE = 1146;

const KINDS: readonly [PlainRefusal, readonly number[]][] = [
  ["denied", [1044, 1142, 1143, 1227, 1356, 1370]],
  ["unwritableView", [1288, 1348, 1393, 1394, 1395, 1423, 1471, 1906, 3105]],
  ["outsideView", [1369]],
  ["changedValue", [1265, 1406]],
  [
    "outOfRange",
    [1264, 1292, 1300, 1365, 1366, 1367, 1411, 1416, 1441, 1526, 1690, 1977, 3140, 3141, 3157, 3854, 3988],
  ],
  ["tooLarge", [1071, 1118, 1153, 1301]],
  ["deepCascade", [3008]],
];

export function refusalOf(
  { errno = 0, sqlState, message }: DatabaseError,
  tables: InspectedTables,
): Refusal | undefined {
  // A trigger may signal any number, but these states are only ever its own.
  if (errno === 1644 || errno === 1643 || sqlState?.startsWith("45")) return { kind: "raised", message };
  switch (errno) {
    case 1062:
    case 1586:
      return duplicate(/'([^']*)'[^']*$/.exec(message)?.[1] ?? "", tables);
    case 1216:
    case 1452:
      return brokenLink("missingTarget", message, tables);
    case 1217:
    case 1451:
      return brokenLink("inUse", message, tables);
    case 1048:
    case 1364:
      return { kind: "required", column: /'(.*)'/s.exec(message.replace("doesn't", ""))?.[1] ?? "" };
    case 3819:
      return { kind: "check", constraint: /'(.*)'/s.exec(message)?.[1] };
    case 4025: {
      const [constraint, schema, name] = namesIn(message);
      return { kind: "check", constraint, table: name === undefined ? undefined : { schema, name } };
    }
    case 1296:
      // MariaDB passes on InnoDB's own number for a cascade that is too deep.
      return /\b193\b/.test(message) ? { kind: "deepCascade" } : undefined;
    default: {
      const kind = KINDS.find(([, numbers]) => numbers.includes(errno))?.[0];
      return kind && { kind };
    }
  }
}

/** MySQL puts the table's name before the key's, and MariaDB does not. */
function duplicate(key: string, tables: InspectedTables): Refusal {
  const table = tables.all.find(
    ({ name, uniqueKeys }) => key.startsWith(`${name}.`) && uniqueKeys.has(key.slice(name.length + 1)),
  );
  return { kind: "unique", table, constraint: key.slice(table ? table.name.length + 1 : key.indexOf(".") + 1) };
}

function brokenLink(kind: LinkRefusal["kind"], message: string, tables: InspectedTables): LinkRefusal {
  // The message is cut at 192 characters of names, but the catalog knows the rest.
  const [schema, name, constraint, ...rest] = namesIn(message);
  if (name === undefined) return { kind };
  const table = { schema, name };
  const key = tables.named(table)?.foreignKeys.find((one) => one.name === constraint);
  if (key) return { kind, table, columns: key.columns, target: key.target.name };
  const count = namesIn(/FOREIGN KEY \((.*?)\) REFERENCES/s.exec(message)?.[1] ?? "").length;
  return { kind, table, columns: rest.slice(0, count), target: rest[count] };
}

function namesIn(text: string): string[] {
  return [...text.matchAll(/`((?:[^`]|``)+)`/g)].map(([, name = ""]) => name.replaceAll("``", "`"));
}
