// What writes need to know of the tables: their defaults, keys, triggers and engines, and this user's rights.

import { columnName } from "../../../core/model/fields";
import type { Entity, Field, OwnerRelation, QualifiedName } from "../../../core/model/model";
import type { TableTraits } from "../../../engine/write/writer";
import type { ReadContext } from "../read/context";

/** The schema is undefined in the connection's own. */
export interface FoundTable extends QualifiedName {
  /** Whether the name stands for this table. */
  readonly isNamed: (name: QualifiedName) => boolean;
  readonly isTransactional: boolean;
  /** It is a view that triggers write. Only RETURNING tells how many rows they took, and nothing tells their keys. */
  readonly isWrittenByTriggers?: boolean;
  readonly canLock: boolean;
  /** A constraint of it says ON CONFLICT, which could replace or skip a row. */
  readonly resolvesConflicts?: boolean;
  /** By their names in lower case. */
  readonly columns: ReadonlyMap<string, FoundColumn>;
  readonly uniqueKeys: ReadonlyMap<string, readonly string[]>;
  readonly foreignKeys: readonly ForeignKey[];
  /** The SQL of the triggers that are not Espalier's. */
  readonly triggers: readonly string[];
  /** A trigger of it names a table that cannot roll back. */
  readonly writesWithoutRollback?: boolean;
}

export interface FoundColumn {
  /** In lower case. */
  readonly type: string;
  /** The SQL of its default. */
  readonly default: string | undefined;
  readonly hasDefault: boolean;
  readonly isIdentity: boolean;
  /** An insert that leaves it out makes up a value, although it is required and has no default. */
  readonly inventsValue?: boolean;
  readonly canSelect: boolean;
  readonly canInsert: boolean;
  readonly canUpdate: boolean;
}

export interface ForeignKey {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly target: QualifiedName;
  readonly references: readonly string[];
  /** As in SQL, such as `SET NULL`. They are needed only where errors do not name the key. */
  readonly onDelete?: string;
  readonly onUpdate?: string;
  readonly isDeferred?: boolean;
}

/** What the catalog said at start-up. An empty one assumes no default and every right. */
export class InspectedTables implements TableTraits {
  readonly checksLinksPerRow = true;
  /** The fields whose default is also their column's. */
  readonly matchingDefaults = new Set<Field>();
  readonly #byEntity = new Map<Entity, FoundTable | undefined>();
  readonly #enforced = new Map<OwnerRelation, boolean>();

  constructor(
    private readonly context: Pick<ReadContext, "forms" | "values">,
    readonly all: readonly FoundTable[] = [],
  ) {}

  named(name: QualifiedName): FoundTable | undefined {
    return this.all.find((table) => table.isNamed(name));
  }

  of(entity: Entity): FoundTable | undefined {
    if (!this.#byEntity.has(entity)) this.#byEntity.set(entity, this.named(entity.table));
    return this.#byEntity.get(entity);
  }

  columnOf({ entity, source }: Field): FoundColumn | undefined {
    return source.kind === "column" ? this.of(entity)?.columns.get(source.name.toLowerCase()) : undefined;
  }

  /** The foreign keys that refer to a table, each with the table that has it. */
  keysTo(target: FoundTable): [FoundTable, ForeignKey][] {
    return this.all.flatMap((table) =>
      table.foreignKeys
        .filter((key) => target.isNamed(key.target))
        .map((key): [FoundTable, ForeignKey] => [table, key]),
    );
  }

  comparesExactly(field: Field): boolean {
    const { forms, values } = this.context;
    const { type, transform } = field;
    const isPlain = type.kind === "scalar" && ["Int", "BigInt", "String", "ID", "UUID"].includes(type.base);
    return isPlain && !transform && values.of(forms.of(field)).comparesExactly;
  }

  hasDefault(field: Field): boolean {
    return this.columnOf(field)?.hasDefault ?? false;
  }

  /** Espalier makes UUIDs and timestamps itself, unless this user may not insert them. */
  suppliesDefault(field: Field): boolean {
    if (!field.role && field.default?.kind !== "generated") return this.matchingDefaults.has(field);
    const column = this.columnOf(field);
    return !!column?.hasDefault && !column.canInsert;
  }

  canSelect(field: Field): boolean {
    return this.columnOf(field)?.canSelect ?? true;
  }

  enforcesLink(relation: OwnerRelation): boolean {
    if (!this.#enforced.has(relation)) this.#enforced.set(relation, this.#isEnforced(relation));
    return this.#enforced.get(relation) === true;
  }

  /** A foreign key takes a key in another case if its collation does, which a lookup does not. */
  #isEnforced({ entity, fields, references, target }: OwnerRelation): boolean {
    const table = this.of(entity);
    const isPlain = (field: Field) => field.source.kind === "column" && this.comparesExactly(field);
    if (!table || table.triggers.length > 0 || ![...fields, ...references].every(isPlain)) return false;
    return table.foreignKeys.some(
      (key) =>
        !key.isDeferred &&
        this.of(target)?.isNamed(key.target) &&
        sameColumns(key.columns, fields.map(columnName)) &&
        sameColumns(key.references, references.map(columnName)),
    );
  }

  isRedirected(): boolean {
    return false;
  }

  hasRowSecurity(): boolean {
    return false;
  }

  isTransactional(entity: Entity): boolean {
    return this.of(entity)?.isTransactional ?? true;
  }

  /** Whether a locking read holds the table's rows until the transaction ends. */
  locksRows(entity: Entity): boolean {
    return this.isTransactional(entity) && (this.of(entity)?.canLock ?? true);
  }
}

export function sameColumns(one: readonly string[], other: readonly string[]): boolean {
  return one.length === other.length && one.every((name, index) => name.toLowerCase() === other[index]?.toLowerCase());
}

/** Whether one of the columns is the field's. */
export function hasColumn(columns: readonly string[], { source }: Field): boolean {
  return source.kind === "column" && columns.some((name) => sameColumns([name], [source.name]));
}
