// Plans the `when` of an event, which a trigger tests on the row alone.

import { isComparable, memberNamed } from "../../core/api/members";
import { badInput, messageOf } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import { DEFAULT_LIMITS } from "../../core/common/limits";
import { ProblemsError } from "../../core/common/problems";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { Model, RowEvent } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { createValueForms } from "../../core/values/forms";
import { UNRESTRICTED } from "../plan/access";
import { parseClaim } from "../plan/claims";
import { ALWAYS, type Condition } from "../plan/condition";
import { unrestrictedField } from "../plan/expressions";
import { type FilterContext, inside, logicalFilter, planValueFilter, unknownKey } from "../plan/filter";
import { Inputs } from "../plan/inputs";
import { eventFields } from "./stored";

/** A migration follows from the model alone, so `when` has the values of a scalar's base, and no codec runs. */
export function triggerForms(types: DatabaseTypes): ValueForms {
  return createValueForms({ types, codecs: new Map() });
}

export function planWhen(forms: ValueForms, { entity, when }: RowEvent): Condition {
  if (when === undefined) return ALWAYS;
  const context: FilterContext = {
    forms,
    inputs: new Inputs([{}], DEFAULT_LIMITS, false),
    access: UNRESTRICTED,
    item: (given, form) => parseClaim(form, given),
    operand(given, toText) {
      if ([given].flat().some((item) => isJsonObject(item) && "_claim" in item))
        throw badInput("A trigger has no viewer, so when cannot use a claim. Test that in the handler.");
      return toText(given);
    },
  };
  const fields = eventFields(entity).filter(isComparable);
  return logicalFilter(context, when, { path: ["when"], negated: false }, (key, filter, location) => {
    const field = fields.find(({ name }) => name === key);
    if (field)
      return planValueFilter(context, () => unrestrictedField(forms, field), field, filter, inside(location, key));
    if (memberNamed(entity, key))
      throw badInput(`when tests the row's own readable columns, and "${key}" is not one. Test it in the handler.`);
    const names = fields.map(({ name }) => name);
    throw unknownKey(key, names, entity.name, location);
  });
}

/** Plans each `when` once, so that an invalid one is reported when the model loads. */
export function checkEvents({ jobs }: Model, types: DatabaseTypes): void {
  const problems = (jobs?.events ?? []).flatMap((event) => {
    try {
      planWhen(triggerForms(types), event);
      return [];
    } catch (error) {
      const message = `The when of the event "${event.name}" is not valid.`;
      return { location: event.location, message, hint: messageOf(error) };
    }
  });
  if (problems.length > 0) throw new ProblemsError(problems);
}
