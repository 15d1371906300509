import type { TableTraits } from "../../../engine/write/writer";
import type { Entity, Field, OwnerRelation } from "../../../core/model/model";

/** What this role may do with a table. */
export interface TableFacts {
  /** Locking a row needs the right to update some column. */
  readonly canLock: boolean;
  readonly hasRowSecurity: boolean;
  readonly isRedirected: boolean;
}

export interface ColumnFacts {
  readonly hasDefault: boolean;
  readonly suppliesDefault: boolean;
  readonly canSelect: boolean;
  readonly canUpdate: boolean;
}

const EXACT_TYPES: readonly string[] = ["uuid", "integer", "bigint", "smallint", "text", "character varying"];

/** What PostgreSQL's catalog said of the model's tables at start-up. An empty one assumes no default and every right. */
export class InspectedTables implements TableTraits {
  readonly tables = new Map<Entity, TableFacts>();
  readonly columns = new Map<Field, ColumnFacts>();
  readonly enforcedLinks = new Set<OwnerRelation>();

  comparesExactly({ format, transform }: Field): boolean {
    return !transform && EXACT_TYPES.includes(format.type);
  }

  hasDefault(field: Field): boolean {
    return this.columns.get(field)?.hasDefault ?? false;
  }

  suppliesDefault(field: Field): boolean {
    return this.columns.get(field)?.suppliesDefault ?? false;
  }

  canSelect(field: Field): boolean {
    return this.columns.get(field)?.canSelect ?? true;
  }

  canUpdate(field: Field): boolean {
    return this.columns.get(field)?.canUpdate ?? true;
  }

  enforcesLink(relation: OwnerRelation): boolean {
    return this.enforcedLinks.has(relation);
  }

  isRedirected(entity: Entity): boolean {
    return this.tables.get(entity)?.isRedirected ?? false;
  }

  hasRowSecurity(entity: Entity): boolean {
    return this.tables.get(entity)?.hasRowSecurity ?? false;
  }

  canLock(entity: Entity): boolean {
    return this.tables.get(entity)?.canLock ?? true;
  }
}
