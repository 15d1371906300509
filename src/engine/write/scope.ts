import type { InputPath } from "../../core/common/errors";
import type { Limits } from "../../core/common/limits";
import type { Viewer } from "../../core/common/viewer";
import type { Entity, Field, Model } from "../../core/model/model";
import type { Access } from "../plan/access";
import type { Condition } from "../plan/condition";
import type { ValueForms } from "../../core/values/form";
import type { WriteTracker } from "./tracker";
import type { Text, Writer } from "./writer";
import { withVariants, baseOf } from "../../core/model/inheritance";

/** A row's primary key, as the text of each field's value. */
export type RowKey = readonly string[];

/** What a write needs of its request. */
export interface WriteScope {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly writer: Writer;
  readonly tracker: WriteTracker;
  readonly viewer: Viewer | null;
  readonly access: Omit<Access, "custom">;
  readonly limits: Limits;
  /** A client's write obeys `omit`, `@readOnly` and `@hidden`; the user's own code does not. */
  readonly origin: "client" | "code";
  /**
   * - `mutation`: as the generated API writes;
   * - `import`: the operator's import, whose new rows may have generated keys, timestamps and versions;
   * - `save`: TypeORM's, which may give those too, and leaves required fields and link fields for the database to check;
   * - `build`: finds rows, but locks and writes nothing.
   */
  readonly mode: "mutation" | "import" | "save" | "build";
  /** Gives the `ctx` that hooks receive. */
  readonly context: () => object;
  /** The user's `hooks` export, by entity name. */
  readonly hooks: ReadonlyMap<string, readonly EntityHooks[]>;
  /** In a dry run, the highest key given for each identity column. A rollback does not move a sequence back. */
  readonly givenKeys?: Map<Field, bigint>;
  /** This is set while a plan is recorded for the cache. The input then holds placeholders, and no values. */
  readonly recording?: Recording;
  /** This is undefined for `manager.save` and `remove`, which make no bulk write. */
  readonly memory?: {
    /** Counts against the server's memory budget, and throws `UNAVAILABLE` if it has no room. */
    take(bytes: number): void;
    /** Gives a function that returns what is counted from now on. */
    mark(): () => void;
  };
  /** Tells whether this write is all that its request does. Only a generated mutation can know that. */
  readonly isWholeRequest?: () => boolean;
  /** Makes an empty instance of the entity's class. */
  instantiate(entity: Entity): Record<string, unknown>;
  /** Plans a client's filter, with the viewer's rules on the relations that it follows. It does not include `access.rows(entity)`. */
  filter(entity: Entity, where: unknown, inputPath: InputPath): Condition;
  /** Counts against the request's limit, and throws `LIMIT_EXCEEDED` past it. */
  spend(limit: "writeRows" | "passwords", count: number): void;
  /** How much of that limit is left. */
  remaining(limit: "writeRows" | "passwords"): number;
  /** Clears what the loaders have cached. */
  wrote(): void;
  /** Fails the transaction, for an error that the user's code might catch with half of a write done. */
  abort(error: Error): void;
}

/** Lets the write path leave a value for each later request to compute. See cache/record.ts. */
export interface Recording {
  /** Gives a text that stands for what `compute` will give. */
  defer(compute: (scope: WriteScope) => Text | undefined): string;
  /** The same, with one text for each field, so that two uses of a claim compare as equal. */
  deferClaim(field: Field, compute: (scope: WriteScope) => Text | undefined): string;
  /** Ends the recording, because what the write does next depends on its values. */
  dependsOnValues(): never;
}

/** A changed row as hooks see it. */
export interface HookChange<Row = Record<string, unknown>> {
  readonly action: "CREATE" | "UPDATE" | "DELETE";
  /** The locked row; null for a create. */
  readonly before: Row | null;
  /** Null for a delete. `beforeWrite` may change it. */
  readonly after: Row | null;
}

export interface EntityHooks<Row = Record<string, unknown>, Context = object> {
  beforeWrite?(changes: readonly HookChange<Row>[], ctx: Context): unknown;
  afterWrite?(changes: readonly HookChange<Row>[], ctx: Context): unknown;
  afterCommit?(changes: readonly HookChange<Row>[], ctx: Context): unknown;
}

export type HookName = keyof EntityHooks;

/** For a variant's rows, the base's hooks run first, and then the variant's. */
export function hookOwners(entity: Entity): readonly Entity[] {
  return baseOf(entity) === entity ? [entity] : [baseOf(entity), entity];
}

/** Whether that hook, or any hook, runs for the entity's rows. `anyVariant` is for a row whose variant is not known yet. */
export function hasHooks({ hooks }: WriteScope, entity: Entity, hook?: HookName, anyVariant = false): boolean {
  if (hooks.size === 0) return false;
  const owners = anyVariant ? [baseOf(entity), ...withVariants(entity)] : hookOwners(entity);
  return owners.some(({ name }) => hooks.get(name)?.some((own) => hook === undefined || hook in own));
}
