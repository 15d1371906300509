// Converts audit records, which hold each value as the database that wrote them spells it.

import { SetupError } from "../../core/common/errors";
import { nameKey } from "../migrate/layout/layout";
import type { ColumnPair } from "./columns";
import type { AuditRow, CopySource, RecordedValue } from "./data-dialect";
import type { CopyPair } from "./plan";

const FORMAT = "1";

export function historyConverter(
  source: CopySource,
  tables: readonly CopyPair[],
): (record: AuditRow) => AuditRow<RecordedValue> {
  const pairs = new Map(tables.map((pair) => [nameKey(pair.source.name), pair]));

  /** A record is text, so it keeps even a value from before a change of type, or one that the target cannot hold. */
  function convertValue(column: ColumnPair | undefined, recorded: string): RecordedValue | null {
    const [from, to] = [column?.source.form, column?.target.form];
    if (!from || !to || !column?.convert) return recorded;
    const text = source.textOfRecorded(from, recorded);
    try {
      return text === null ? null : { form: to, text: column.convert(text) };
    } catch {
      return text;
    }
  }

  return (record) => {
    if (record.format !== FORMAT) {
      throw new SetupError(`An audit record has format ${record.format}. Upgrade Espalier to copy it.`);
    }
    const pair = pairs.get(nameKey(record.table));
    if (!pair) return record;
    const convertSide = (side: AuditRow["before"]) =>
      side &&
      Object.fromEntries(
        Object.entries(side).map(([name, value]) => {
          const column = pair.byName.get(name);
          return [column?.target.catalog.name ?? name, typeof value === "string" ? convertValue(column, value) : value];
        }),
      );
    return {
      ...record,
      table: pair.target.name,
      key: record.key.map((part, at) =>
        part === null ? null : convertValue(pair.byName.get(pair.key[at] ?? ""), part),
      ),
      before: convertSide(record.before),
      after: convertSide(record.after),
    };
  };
}
