import { TOKEN_FLAG, UsageError, type CommandSpec } from "./command";

function names(text: string): string[] {
  const parts = text.split(",").map((part) => part.trim());
  if (parts.includes("")) throw new UsageError("Give names with commas between them, such as sku,name.");
  return parts;
}

export const FILE_COMMANDS: CommandSpec[] = [
  {
    name: "import",
    arguments: "<entity> <file>",
    description: "load a CSV, TSV, JSON or JSON Lines file (- for standard input) in one transaction",
    flags: [
      { flag: "--match <fields>", description: "update the rows that this unique key finds", parse: names },
      { flag: "--dry-run", description: "do everything, then undo it" },
      { flag: "--ignore <column>", description: "leave a column out", repeatable: true },
      { flag: "--decimal <sign>", description: "what stands before decimals", choices: ["point", "comma"] },
      { flag: "--date-order <order>", description: "what 01/02/2026 means", choices: ["dmy", "mdy"] },
      { flag: "--time-zone <zone>", description: "the zone of times without an offset, such as Europe/Berlin" },
      { flag: "--encoding <name>", description: "where it is not UTF-8, UTF-16 or Windows-1252" },
      TOKEN_FLAG,
    ],
    examples: ["import Product products.csv", "import Product prices.csv --match sku --dry-run"],
    load: () => import("./import.js"),
  },
  {
    name: "export",
    arguments: "<entity>",
    description: "write an entity's rows to standard output",
    flags: [
      { flag: "--where <json>", description: "the entity's filter, in JSON" },
      { flag: "--fields <fields>", description: "the columns, such as sku,category.name", parse: names },
      { flag: "--format <format>", description: "csv unless told", choices: ["csv", "jsonl"] },
      { flag: "--labels", description: "write the labels of fields and enum values in place of their names" },
      TOKEN_FLAG,
    ],
    examples: [
      "export Product > products.csv",
      `export Product --where '{"price": {"gt": 100}}' --fields sku,category.name --format jsonl`,
    ],
    load: () => import("./export.js"),
  },
];
