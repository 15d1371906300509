import type { Storage } from "../scalars/storage";
import type { ValueSpec } from "../values/form";

/** A dialect's column types, and how each scalar is stored in them. */
export interface DatabaseTypes {
  /** How one value of a field is kept, or one item of a list field. */
  storage(spec: ValueSpec): Storage;
}
