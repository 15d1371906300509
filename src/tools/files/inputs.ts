import { matchName } from "../../core/api/write/keys";
import { needsValue } from "../../core/api/write/writable";
import { badInput, EspalierError } from "../../core/common/errors";
import type { Field, OwnerRelation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { checkPassword } from "../../core/values/password";
import { quoteValue } from "../../core/values/unreadable";
import { LINK_ONLY } from "../../engine/write/parse/identity";
import type { InputObject } from "../../engine/write/parse/object";
import type { Style } from "./cells";
import type { ColumnOptions, Columns } from "./columns";
import type { Fault } from "./faults";
import type { Target } from "./targets";

export interface InputOptions extends Omit<ColumnOptions, "find"> {
  readonly forms: ValueForms;
  readonly style: Style;
  /** Also makes the checks that the write would, which stops at the first that fails. */
  readonly thorough: boolean;
}

/** Reports a fault of the row being read, at a column's index or a path. */
export type Report = (at: readonly (string | number)[], fault: Pick<Fault, "shown" | "message">) => void;

/** Turns a row's values, in the order of its columns, into a mutation's input. Null is an empty cell. */
export type InputMaker = (values: readonly unknown[], report: Report) => InputObject;

type Input = Record<string | symbol, unknown>;

/** How the records of one kind of file become inputs. */
export interface RowFormat<R extends { readonly line: number }> {
  records(chunks: AsyncIterable<string>): AsyncIterable<readonly R[]>;
  /** Undefined for a record that is no row. */
  input(record: R, report: Report): InputObject | undefined;
  /** Names a reported place, or one in an input. */
  place(at: readonly (string | number)[]): string;
}

export function inputMaker(
  { targets, linkKeys }: Columns,
  options: InputOptions,
  readerOf: (target: Target) => (value: unknown, report: Report) => unknown,
): InputMaker {
  const steps = targets.flatMap((target, index) => (target ? [{ target, index, read: readerOf(target) }] : []));

  function put(input: Input, target: Target, value: unknown): void {
    if (target.kind === "relation") input[target.relation.name] = value;
    else if (target.kind === "field") putField(input, target.field, value, options);
    else putLink(input, target.relation, target.field, value);
  }

  function putLink(input: Input, relation: OwnerRelation, field: Field, value: unknown): void {
    const key = linkKeys.get(relation);
    if (value !== null && key) {
      const link = (input[relation.name] ??= { _match: matchName(key), [LINK_ONLY]: true }) as Input;
      link[field.name] = value;
    } else if (!relation.required) {
      input[relation.name] ??= null;
    }
  }

  return (values, report) => {
    const input: Input = {};
    for (const { target, index, read } of steps) {
      const given = values[index] ?? null;
      try {
        put(input, target, given === null ? null : read(given, (at, fault) => report([index, ...at], fault)));
      } catch (error) {
        if (!(error instanceof EspalierError)) throw error;
        const shown = target.kind === "relation" || given === null ? undefined : quoteValue(target.field, given);
        report([index], { shown, message: error.message });
      }
    }
    return input;
  };
}

function putField(input: Input, field: Field, value: unknown, { forms, thorough }: InputOptions): void {
  const { inheritance, name } = field.entity;
  if (field === inheritance?.discriminator && inheritance.kind === "variant") {
    const form = forms.of(field);
    if (value === null || form.toOperand(value) === form.toOperand(form.parse(inheritance.value))) return;
    throw badInput(`Every ${name} has ${inheritance.value} here. Import each variant by itself.`);
  }
  if (value === null && needsValue(field)) throw badInput("A value is required.");
  // An empty cell clears what can be cleared, and leaves the rest to its default.
  if (value === null && (field.required || field.password)) return;
  if (thorough && field.password) checkPassword(value);
  else if (thorough && value !== null) forms.of(field).toText(value);
  input[field.name] = value;
}
