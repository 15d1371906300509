import { limitExceeded } from "../common/limits";
import type { Edit, Graph, Row } from "./graph";
import { placed } from "./place";
import type { WriteScope } from "./scope";

/** Each match of a bulk write gets its own copy of the input, so the limits must hold before the copies are made. */
export function checkCopies({ scope, rows }: Graph, sample: Row, matches: number): void {
  const nested = rows.filter(({ links }) => links.some(({ kind }) => kind !== "given"));
  const least = matches * Math.max(1, nested.length);
  if (least > scope.remaining("writeRows")) scope.spend("writeRows", least);

  const shared = new Set(sample.links.map(({ target }) => target));
  const size = rows.reduce((sum, row) => sum + (shared.has(row) ? 0 : sizeOf(scope, row)), 0);
  if (matches * size <= scope.limits.responseBytes) return;
  const cause = `The input is too large to write to each of ${matches} rows`;
  throw limitExceeded(scope.limits, "responseBytes", cause, "Update fewer rows at once.");
}

function sizeOf(scope: WriteScope, { values, locator, more }: Row): number {
  const edits = more?.edits?.map((edit) => operandOf(scope, edit)) ?? [];
  return [...values.values(), ...(locator?.texts ?? []), ...edits].reduce((sum, text) => sum + (text?.length ?? 0), 0);
}

function operandOf({ forms }: WriteScope, { field, value, at }: Edit): string {
  try {
    return forms.of(field).toOperand(value);
  } catch (error) {
    throw placed(error, at);
  }
}
