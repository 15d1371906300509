// Splits a bulk update that has to read large values, as `_merge` and `_append` do, into batches bounded by bytes. All
// the rows are matched and locked first, and all the batches run in the request's transaction.

import { familyOf } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import { baseOf } from "../../../core/model/inheritance";
import type { Entity, Field } from "../../../core/model/model";
import type { Condition } from "../../plan/condition";
import { unlessForbidden } from "../../plan/expressions";
import type { RowSet } from "../../plan/row-sets";
import { primaryFields } from "../entity-info";
import { startingFields } from "../find/fields";
import { hasHooks, type WriteScope } from "../scope";
import { atOrdinal, keyColumns, type Result, type Selection, type Text } from "../writer";
import type { InputRow } from "./input";
import { infoOf } from "../entity-info";

const MAX_BATCH_BYTES = 4 * 1024 * 1024;
/** JSON of many small values takes over twenty times its size in memory. */
const BATCHES_PER_BUDGET = 32;

/**
 * The fields whose sizes decide the batches, or none if the update cannot be split. A hook gets all the changes in one
 * call, and rows that share a nested row or an order among siblings have to be written together.
 */
export function measuredFields(scope: WriteScope, rows: readonly InputRow[], sample: InputRow): readonly Field[] {
  const { entity, links, details } = sample;
  const isAlone = rows.length === 1 && links.length === 0 && !details?.collections && !infoOf(entity).numbered;
  if (!isAlone || hasHooks(scope, entity, undefined, true)) return [];
  const fields = startingFields(sample).filter((field) => field.list || familyOf(field) === "json");
  return fields.length > 0 && rulesReadOwnTable(scope, entity) ? [] : fields;
}

/** A rule that reads its own table would see what the earlier batches wrote, and so judge an update by the size of its rows. */
function rulesReadOwnTable({ access }: WriteScope, entity: Entity): boolean {
  const seen = new Set<Condition>();
  const inRows = (rows: RowSet) => baseOf(rows.entity) === baseOf(entity) || inCondition(rows.where);
  function inCondition(condition: Condition): boolean {
    if (seen.has(condition)) return false;
    seen.add(condition);
    if ("parts" in condition) return condition.parts.some(inCondition);
    if (condition.kind === "exists") return inRows(condition.rows);
    if (condition.kind === "reached") return inRows(condition.walk.step) || inCondition(condition.start);
    return condition.kind === "test" && condition.value.kind === "related" && inRows(condition.value.rows);
  }
  return [entity, ...entity.fields]
    .flatMap((subject) => unlessForbidden(() => access.updateRules(subject)) ?? [])
    .some(({ before, after }) => inCondition(before) || inCondition(after));
}

export class BulkBatches {
  /** The primary keys of each batch's rows. */
  #batches: (readonly Text[])[][] = [];
  #current = 0;

  /** Whether the rows have been matched, and need more than one batch. */
  get isSplit(): boolean {
    return this.#batches.length > 1;
  }

  /** Moves on to the next batch, if there is one. */
  advance(): boolean {
    return ++this.#current < this.#batches.length;
  }

  /** Each match is a primary key, and then the size of the row's measured fields. */
  split({ limits }: WriteScope, matches: Result["rows"], inputBytes: number): void {
    const maxBytes = Math.min(MAX_BATCH_BYTES, limits.memoryBytes / BATCHES_PER_BUDGET);
    let batch: (readonly Text[])[] = [];
    let bytes = 0;
    this.#batches = [batch];
    for (const cells of matches) {
      const size = Number(cells.at(-1)) + inputBytes;
      if (batch.length > 0 && bytes + size > maxBytes) {
        this.#batches.push((batch = []));
        bytes = 0;
      }
      batch.push(cells.slice(0, -1));
      bytes += size;
    }
  }

  /** Reads the current batch's rows, in the order in which they matched. */
  async read(
    { writer }: WriteScope,
    { entity, fields }: Pick<Selection, "entity" | "fields">,
  ): Promise<Result["rows"]> {
    const batch = defined(this.#batches[this.#current], "a batch");
    if (batch.length === 0) return [];
    const slots = batch.map((): { cells?: readonly Text[] } => ({}));
    await writer.run([
      {
        plan: { kind: "find", entity, fields, keys: keyColumns(primaryFields(entity), batch), visible: [] },
        onResult({ rows }) {
          for (const cells of rows) atOrdinal(slots, cells[0]).cells = cells.slice(1);
        },
      },
    ]);
    return slots.flatMap(({ cells }) => (cells ? [cells] : []));
  }
}
