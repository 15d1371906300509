import { defined } from "../../core/common/errors";
import type { RowShape } from "../plan/outputs";
import { INSTANCE_KEY } from "./marks";
import { hydrate, type Instance, type InstanceTexts } from "./instances";
import type { Runtime } from "../request/runtime";

/** Gives what a resolver has given already, or throws what it threw. */
export type Answer = () => unknown;

/** An object whose fields were read along with it. Their values, or errors, are under their response keys. */
export class Planned {
  #instance?: Instance;

  constructor(
    readonly values: Readonly<Record<string, unknown>>,
    /** Of a row. */
    readonly shape?: RowShape,
  ) {}

  /** The row as the user's code gets it. */
  instance(runtime: Runtime): Instance {
    const { entity, instance: fields } = defined(this.shape, "a row");
    const texts = this.values[INSTANCE_KEY] as InstanceTexts;
    return (this.#instance ??= hydrate(runtime, entity, defined(fields, "the fields of an instance"), texts));
  }
}
