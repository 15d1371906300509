// Collects what one run of a query has depended on, as keys that the changes in the log can be matched against.

import { getOrCreate } from "../../core/common/util";
import type { Entity } from "../../core/model/model";
import { parseListText } from "../../core/values/list-text";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan } from "../plan/outputs";
import { LINK_TAG, UNFINISHED } from "../read/markers";
import type { ReadObserver } from "../read/read";
import { MAX_KEY_LENGTH, type LogCoverage, type LoggedChange } from "./change-log";
import { dependenciesOf, type PlanDependencies, type KeyValues } from "./dependencies";

/** Past this many values, a dependency takes more memory than the runs that it spares are worth. */
const MAX_VALUES = 1000;

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const TAGS = new RegExp(String.raw`"${LINK_TAG}(\d+)":(?:${UNFINISHED}(${STRING})\}|(${STRING})|([^,]+)),`, "g");

/** The key of a dependency on every row of the table. */
const anyRow = ({ name }: Entity): string => name;
/** Every dependency on the table has this key too, for the changes that do not say which rows they touch. */
const someRows = ({ name }: Entity): string => `${name} ?`;

function rowsWith({ name }: Entity, field: number, value: string): string {
  const start = value.length > MAX_KEY_LENGTH ? Array.from(value).slice(0, MAX_KEY_LENGTH).join("") : value;
  return `${name} ${field} ${start}`;
}

export function keysTouchedBy(changes: readonly LoggedChange[]): Set<string> {
  const keys = new Set<string>();
  for (const { entity, rows } of changes) {
    keys.add(anyRow(entity));
    if (!rows) keys.add(someRows(entity));
    for (const row of rows ?? [])
      row.forEach((value, field) => value !== null && keys.add(rowsWith(entity, field, value)));
  }
  return keys;
}

export class RunObserver implements ReadObserver {
  readonly keys = new Set<string>();
  needsTimer = false;

  constructor(
    private readonly log: LogCoverage,
    private readonly analyzed: WeakMap<ReadPlan, PlanDependencies>,
  ) {}

  runsCode(): void {
    this.needsTimer = true;
  }

  async observe(plan: ReadPlan, bindings: Bindings, read: (plan: ReadPlan) => Promise<string>): Promise<string> {
    // What the user's code loads is covered by the timer, which that code needs anyway.
    if (!plan.inResponse) return read(plan);
    const { tagged, dependencies, needsTimer } = getOrCreate(this.analyzed, plan, () => dependenciesOf(plan, this.log));
    this.needsTimer ||= needsTimer;
    const returned: Set<string>[] = [];
    const withTags = await read(tagged).catch((error: unknown) => {
      this.needsTimer = true;
      throw error;
    });
    const text = withTags.replace(TAGS, (_, index: string, unfinished?: string, quoted?: string, bare?: string) => {
      const json = unfinished ?? quoted;
      const value = json === undefined ? bare : (JSON.parse(json) as string);
      if (value !== undefined && bare !== "null") (returned[Number(index)] ??= new Set()).add(value);
      return "";
    });
    for (const { entity, key } of dependencies) {
      const values = key && valuesOf(key.values, bindings, returned);
      if (!values || values.length > MAX_VALUES) this.keys.add(anyRow(entity));
      else if (values.length > 0) this.keys.add(someRows(entity));
      if (!values || values.length > MAX_VALUES) continue;
      for (const value of values) if (value !== null) this.keys.add(rowsWith(entity, key.field, value));
    }
    return text;
  }
}

function valuesOf(values: KeyValues, bindings: Bindings, returned: readonly Set<string>[]): (string | null)[] {
  if (values.kind === "returned") return [...(returned[values.index] ?? [])];
  const { operand, isList } = values;
  const text = typeof operand === "function" ? operand(bindings) : operand;
  return text !== null && isList ? parseListText(text) : [text];
}
