// Finds the rows that refer to a deleted row, for a delete and for a restore.

import { defined } from "../../../core/common/errors";
import { getOrCreate, groupBy } from "../../../core/common/util";
import { baseOf, isFromBase } from "../../../core/model/inheritance";
import type { Entity, Field, Model, OwnerRelation } from "../../../core/model/model";
import { isDeleted, notDeleted } from "../../plan/expressions";
import { explainFollowing } from "../apply/errors";
import type { Change } from "../changes/change-set";
import { infoOf, inLockOrder, primaryFields } from "../entity-info";
import { variantOf } from "../find/candidates";
import { fieldsToRead } from "../find/fields";
import type { WriteScope } from "../scope";
import { joinKey, type Texts, textsOfCells } from "../texts";
import { atOrdinal, type Command, type Keys } from "../writer";
import { markOf, markPlan } from "./marks";

/** Sends statements as a part of the write's current step. */
export type Run = (commands: readonly Command[]) => Promise<void>;

/** A row that the write deletes or restores, or one that follows such a row. */
export interface Dependent {
  readonly entity: Entity;
  readonly stored: Texts;
  /** The row of the write that it follows, which errors point at. */
  readonly root: Change;
}

/** What a found row counts against the server's memory. */
const BYTES_PER_ROW = 300;

const incoming = new WeakMap<Entity, readonly OwnerRelation[]>();

/** The foreign keys that refer to the entity's table, each once. */
export function linksTo(model: Model, entity: Entity): readonly OwnerRelation[] {
  return getOrCreate(incoming, baseOf(entity), (base) =>
    model.entities
      .filter(({ retired }) => !retired)
      .toSorted(inLockOrder)
      .flatMap((other) => infoOf(other).owners)
      .filter((link) => baseOf(link.target) === base && link.constraint !== undefined && !isFromBase(link)),
  );
}

export function keysOf(fields: readonly Field[], rows: readonly Dependent[], from = fields): Keys {
  return fields.map((field, index) => ({
    field,
    cells: rows.map(({ stored }) => stored[from[index]?.name ?? ""] ?? null),
  }));
}

export function primaryKeysOf(entity: Entity, rows: readonly Dependent[]): Keys {
  return keysOf(primaryFields(entity), rows);
}

/** Marks rows as deleted at `time`, or with null as not deleted. */
export function markCommands(scope: WriteScope, all: readonly Dependent[], time: unknown): Command[] {
  return [...groupBy(all, ({ entity }) => entity)].map(([entity, rows]) => ({
    plan: markPlan(scope, entity, primaryKeysOf(entity, rows), time),
    onRefusal: (error) => explainFollowing(scope, error, entity, defined(rows[0], "a row").root),
  }));
}

export function idOf(entity: Entity, stored: Texts): string {
  return joinKey([baseOf(entity).name, ...primaryFields(entity).map(({ name }) => stored[name])]);
}

/** Some rows of a write, and all that their deletes cascade to. The rows of a generated junction are not among them. */
export class FoundDependents {
  /** The rows that the cascades reach, without the roots. */
  readonly followers: Dependent[] = [];
  readonly #byId = new Map<string, Dependent>();

  constructor(
    private readonly scope: WriteScope,
    roots: readonly Change[],
  ) {
    for (const root of roots) {
      const { entity } = root;
      const stored = defined(root.stored, "a stored row");
      this.#byId.set(idOf(entity, stored), { entity, stored, root });
    }
  }

  get all(): Dependent[] {
    return [...this.#byId.values()];
  }

  get(id: string): Dependent | undefined {
    return this.#byId.get(id);
  }

  /**
   * Finds and locks the followers, a level at a time. For a delete those are the rows that are not deleted yet, and for a
   * restore those that were deleted with their parents.
   */
  async follow(action: "delete" | "restore", run: Run): Promise<void> {
    for (let level = this.all; level.length > 0;) {
      const known = this.followers.length;
      const tables = [...groupBy(level, ({ entity }) => baseOf(entity))];
      await run(
        tables.flatMap(([table, parents]) =>
          linksTo(this.scope.model, table)
            .filter(({ onDelete, entity }) => onDelete === "CASCADE" && entity.softDelete)
            .map((link) => this.#lookup(link, parents, action === "restore")),
        ),
      );
      level = this.followers.slice(known);
    }
  }

  #lookup(
    { entity, fields: links, references, target }: OwnerRelation,
    parents: Dependent[],
    restores: boolean,
  ): Command {
    const { scope } = this;
    const keys = restores
      ? keysOf([...links, markOf(entity)], parents, [...references, markOf(target)])
      : keysOf(links, parents, references);
    const fields = fieldsToFollow(scope, entity);
    const visible = [(restores ? isDeleted : notDeleted)(scope.forms, entity)];
    return {
      plan: { kind: "find", entity, keys, fields, visible, lock: restores ? "update" : "delete" },
      onResult: ({ rows }) => {
        scope.memory?.take(rows.length * BYTES_PER_ROW);
        for (const cells of rows) {
          const stored = textsOfCells(fields, cells, 1);
          const id = idOf(entity, stored);
          if (this.#byId.has(id)) continue;
          const row = { entity: variantOf(scope, entity, stored), stored, root: atOrdinal(parents, cells[0]).root };
          this.#byId.set(id, row);
          this.followers.push(row);
        }
      },
    };
  }
}

export function fieldsToFollow(scope: WriteScope, entity: Entity): Field[] {
  return [...fieldsToRead(scope, entity), markOf(entity)];
}
