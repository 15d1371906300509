// Plans the call of a database function. Its result is a `RowSet` like any other, so it gets the same rules and filters.

import { getArgumentValues } from "graphql";
import { atInput, defined } from "../../core/common/errors";
import type { FunctionField } from "../../core/model/model";
import { unrestrictedField } from "./expressions";
import type { Output } from "./outputs";
import type { Planner, SelectedField } from "./planner";
import { resultRows, type RowSet } from "./row-sets";
import type { CallSource, Operand } from "./rows";
import { isOmitted } from "./variables";

export function functionRows(planner: Planner, field: FunctionField, selected: SelectedField): RowSet<CallSource> {
  const bound = defined(planner.functions.get(field), `the function of ${field.name}`);
  const { definition, nodes } = selected;
  const given = getArgumentValues(definition, defined(nodes[0], "a field"), planner.variables);
  const operands = bound.arguments.map(({ argument: { name }, parameter, form }): Operand | undefined => {
    let value = given[name];
    if (isOmitted(value)) value = definition.args.find((argument) => argument.name === name)?.defaultValue;
    if (value === undefined && parameter.default !== undefined) return undefined;
    if (value === undefined || value === null) return null;
    // Unlike in a filter, an omitted item is null, since the function may rely on the positions of the others.
    if (Array.isArray(value)) value = value.map((item: unknown) => (isOmitted(item) ? null : item));
    return planner.inputs.operand(value, (each) => atInput([name], () => form.toText(each)));
  });
  return resultRows(planner, field.target, { kind: "call", bound, operands, done: field.parent === "Mutation" });
}

/** Plans a function that returns a scalar or an enum, an array of them, or a set of them. */
export function planFunctionValue(planner: Planner, field: FunctionField, selected: SelectedField): Output {
  const rows = functionRows(planner, field, selected);
  const { found, value } = rows.link.bound;
  const output = { kind: "value", value: unrestrictedField(planner.forms, defined(value, "a value")) } as const;
  if (!found.returnsSet) return { kind: "one", rows, row: output };
  const item: Output = field.nullableItems ? output : { kind: "required", output, subject: `An item of ${field.name}` };
  return { kind: "list", rows, order: { by: "result", terms: [] }, slice: { offset: 0 }, item };
}
