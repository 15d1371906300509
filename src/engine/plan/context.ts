import type { ValueForms } from "../../core/values/form";
import type { Access } from "./access";
import type { Inputs } from "./inputs";

/** What it takes to plan which rows and values are read. */
export interface PlanContext {
  readonly forms: ValueForms;
  readonly access: Access;
  readonly inputs: Inputs;
}
