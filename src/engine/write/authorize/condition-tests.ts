import type { EspalierError } from "../../../core/common/errors";
import type { Entity, Field, Member } from "../../../core/model/model";
import { ALWAYS, type Condition, NEVER } from "../../plan/condition";
import { neverIfForbidden } from "../../plan/expressions";
import { primaryFields } from "../entity-info";
import { errorAt, type Path } from "../paths";
import { type CellOf, storedCell, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey } from "../texts";
import type { Command, Text } from "../writer";

/** Tells whether a condition holds. It may be called once the statement that tests the condition has run. */
export type Verdict = () => boolean;

export const HOLDS: Verdict = () => true;
export const FAILS: Verdict = () => false;

/** One condition, and the rows to test it on. Each is a row of the write, or the texts of a key. */
interface ConditionTest {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  readonly subjects: (WriteRow | readonly Text[])[];
  readonly ordinals: Map<WriteRow | string, number>;
  failed: ReadonlySet<number> | undefined;
}

/** Collects conditions to test on rows, and tests them with one statement for each condition. */
export class ConditionTests {
  readonly #tests = new Map<Condition, ConditionTest[]>();

  /** The rows that are tested. Of the new ones, the keys are needed. */
  get rows(): WriteRow[] {
    return [...this.#tests.values()].flat().flatMap(({ subjects }) => subjects.filter((one) => "entity" in one));
  }

  /** A row that does not exist fails every condition, even `ALWAYS` if it `mayBeMissing`. */
  test(row: WriteRow, condition: Condition, mayBeMissing = false): Verdict {
    if (condition === ALWAYS && !mayBeMissing) return HOLDS;
    return this.#add(row.entity, addressOf(row), condition, row, row);
  }

  /** Tests a condition on the row that has this key. */
  testKey(
    entity: Entity,
    fields: readonly Field[],
    key: readonly Text[],
    condition: Condition,
    mayBeMissing = false,
  ): Verdict {
    if (condition === ALWAYS && !mayBeMissing) return HOLDS;
    return this.#add(entity, fields, condition, joinKey(key), key);
  }

  commands(cellOf: CellOf = storedCell): Command[] {
    return [...this.#tests].flatMap(([condition, tests]) =>
      tests.map((test): Command => {
        const keys = test.fields.map((field, index) => ({
          field,
          cells: test.subjects.map((one) => ("entity" in one ? cellOf(one, field) : (one[index] ?? null))),
        }));
        return {
          plan: { kind: "test", entity: test.entity, keys, conditions: [condition] },
          onResult: ({ rows }) => void (test.failed = new Set(rows.map(([ordinal]) => Number(ordinal)))),
        };
      }),
    );
  }

  #add(
    entity: Entity,
    fields: readonly Field[],
    condition: Condition,
    id: WriteRow | string,
    subject: WriteRow | readonly Text[],
  ): Verdict {
    if (condition === NEVER) return FAILS;
    const tests = this.#tests.get(condition) ?? [];
    this.#tests.set(condition, tests);
    const isSame = (one: ConditionTest): boolean =>
      one.entity === entity &&
      one.fields.length === fields.length &&
      one.fields.every((field, index) => field === fields[index]);
    const test = tests.find(isSame) ?? {
      entity,
      fields,
      subjects: [],
      ordinals: new Map<WriteRow | string, number>(),
      failed: undefined,
    };
    if (test.subjects.length === 0) tests.push(test);
    const ordinal = test.ordinals.get(id) ?? test.subjects.push(subject);
    test.ordinals.set(id, ordinal);
    return () => {
      if (!test.failed) throw new Error("Expected the condition to have been tested.");
      return !test.failed.has(ordinal);
    };
  }
}

/** The fields by which a statement can name the row. A view may have no primary key. */
function addressOf({ entity, key, state }: WriteRow): readonly Field[] {
  return key && (state === "assumed" || !entity.primaryKey) ? key.fields : primaryFields(entity);
}

/** The rows on which the viewer may read the member. */
export function readableWhere({ access }: WriteScope, member: Member): Condition {
  return access.restricted ? neverIfForbidden(() => access.member(member, "READ")) : ALWAYS;
}

export function denied({ viewer }: WriteScope, at: Path, message: string): EspalierError {
  return viewer ? errorAt(at, "FORBIDDEN", message) : errorAt(at, "UNAUTHENTICATED", `${message} Sign in first.`);
}
