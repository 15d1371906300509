import type { QualifiedName } from "../../../../core/model/model";
import type { Enum } from "../../../../engine/migrate/layout/layout";

/** What is needed to compare one table with the catalogue. */
export interface Observer {
  readonly enums: readonly Enum[];
  /** Quoted, and with the default schema where the name has none. */
  readonly fullName: (name: QualifiedName) => string;
  /** Whether two expressions over the table give the same value of `type`. */
  readonly same: (type: string, a: string, b: string) => Promise<boolean>;
}
