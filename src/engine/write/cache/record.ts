// Makes the plan of a write for all inputs of one shape, by running the write path on placeholders and recording what
// it sends. So a cached plan has passed the same checks as any other write.
//
// A placeholder can only be converted to text. The recording fails, and the shape gets no plan, if the write path looks
// at a value in any other way, needs an answer from the database before it writes, or would run a hook.

import type { MutationRole } from "../../../core/api/roles";
import type { Field } from "../../../core/model/model";
import type { ValueForm } from "../../../core/values/form";
import { primaryFields } from "../entity-info";
import type { InputObject } from "../parse/identity";
import type { WriteRow } from "../rows";
import { hasHooks, type Recording, type WriteScope } from "../scope";
import { WriteTracker } from "../tracker";
import { runMutation } from "../write";
import type { Cell, Command, Insert, Plan, Result, Test, Text, Update, Writer } from "../writer";

export interface WritePlan {
  /** The statements of its one round trip. A cell that is a key of `slots` stands for that slot's text. */
  readonly statements: readonly (Insert | Update | Test)[];
  readonly slots: ReadonlyMap<Cell, ComputeText>;
  /** Each tells whether a viewer's rules give the same answer as they did during the recording. */
  readonly assumptions: readonly ((access: Rules) => boolean)[];
  readonly rowCount: number;
  /** The rows that the mutation returns, with the cells of their primary keys. */
  readonly roots: ReadonlyMap<WriteRow, readonly Cell[]>;
}

/** Computes a text for one request, from the values of its input or its viewer. It gives undefined if it cannot. */
export type ComputeText = (scope: WriteScope, values: readonly unknown[]) => Text | undefined;

type Rules = WriteScope["access"];

/** `fill` gives the mutation's arguments, with a new placeholder for each of their values in turn. */
export async function recordPlan(
  scope: WriteScope,
  role: MutationRole,
  needsKeys: boolean,
  fill: (placeholder: () => object) => InputObject,
): Promise<WritePlan | undefined> {
  const recorder = new Recorder(scope);
  const { statements, slots, assumptions } = recorder;
  const roots = new Map<WriteRow, Cell[]>();
  try {
    await runMutation(recorder.scope, role, fill(recorder.placeholder), (rows) => ({
      needsKeys,
      commands(cellOf) {
        for (const row of rows)
          roots.set(row, needsKeys ? primaryFields(row.entity).map((field) => cellOf(row, field)) : []);
        return [];
      },
      finish: () => undefined,
    }));
  } catch {
    // If the input itself is at fault, the write that follows reports that.
    return undefined;
  }
  return recorder.isComplete ? { statements, slots, assumptions, rowCount: recorder.rowCount, roots } : undefined;
}

function cannotRecord(): never {
  throw new Error("This write depends on its values.");
}

class Recorder implements Recording {
  readonly scope: WriteScope;
  readonly statements: (Insert | Update | Test)[] = [];
  readonly slots = new Map<Cell, ComputeText>();
  readonly assumptions: ((access: Rules) => boolean)[] = [];
  readonly dependsOnValues = cannotRecord;
  rowCount = 0;
  /** Each placeholder's index among the input's values. */
  readonly #indexes = new Map<unknown, number>();
  readonly #converted = new Set<number>();
  readonly #claims = new Map<Field, string>();

  constructor(private readonly real: WriteScope) {
    const { forms, writer, access } = real;
    this.scope = {
      ...real,
      recording: this,
      forms: { ...forms, of: (field) => this.#form(field) },
      writer: this.#writer(writer),
      tracker: new WriteTracker(),
      access: {
        restricted: access.restricted,
        rows: (entity, action) => this.#assume((rules) => rules.rows(entity, action)),
        member: (member, action) => this.#assume((rules) => rules.member(member, action)),
        updateRules: (subject) => this.#assume((rules) => rules.updateRules(subject)),
      },
      spend: (limit, count) => (limit === "writeRows" ? void (this.rowCount += count) : cannotRecord()),
      context: cannotRecord,
      instantiate: cannotRecord,
      filter: cannotRecord,
      wrote: () => undefined,
    };
  }

  /** A value that the write path has ignored could make it decide otherwise. */
  get isComplete(): boolean {
    return this.statements.length > 0 && this.#converted.size === this.#indexes.size;
  }

  /** A revoked proxy throws on every use but a comparison. */
  readonly placeholder = (): object => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    this.#indexes.set(proxy, this.#indexes.size);
    return proxy;
  };

  /** No real text starts with a NUL. */
  defer(slot: ComputeText): string {
    const text = `\0${this.slots.size}`;
    this.slots.set(text, slot);
    return text;
  }

  deferClaim(field: Field, slot: ComputeText): string {
    const text = this.#claims.get(field) ?? this.defer(slot);
    this.#claims.set(field, text);
    return text;
  }

  #form(field: Field): ValueForm {
    const form = this.real.forms.of(field);
    const deferring = (convert: "toText" | "toOperand") => (value: unknown) => {
      const index = this.#indexes.get(value);
      if (index === undefined) return field.encrypted ? cannotRecord() : form[convert](value);
      this.#converted.add(index);
      return this.defer((_, values) => form[convert](values[index]));
    };
    return { ...form, toText: deferring("toText"), toOperand: deferring("toOperand"), fromText: cannotRecord };
  }

  /** The rules refuse by throwing, which is an answer too. */
  #assume<T>(ask: (rules: Rules) => T): T {
    const answerOf = (rules: Rules): T | undefined => {
      try {
        return ask(rules);
      } catch {
        return undefined;
      }
    };
    const answer = answerOf(this.real.access);
    this.assumptions.push((rules) => answerOf(rules) === answer);
    return answer ?? ask(this.real.access);
  }

  #writer({ traits, maxPassedKeys }: Writer): Writer {
    const run = (commands: readonly Command[]): Promise<void> => {
      if (this.statements.length > 0 && commands.some(({ plan }) => plan)) cannotRecord();
      for (const { plan, onResult } of commands) {
        const result = plan ? this.#record(plan) : NO_ROWS;
        onResult?.(result);
      }
      return Promise.resolve();
    };
    const others = { match: cannotRecord, mayCancelUpdates: cannotRecord, explain: cannotRecord };
    return { ...others, traits, maxPassedKeys, run, rollBackToSavepoint: cannotRecord };
  }

  /** Gives the result that the statement has when all goes well. */
  #record(plan: Plan): Result {
    // A cached plan needs no savepoint, since its request starts again after a failure.
    if (plan.kind === "savepoint" || plan.kind === "release") return NO_ROWS;
    if (plan.kind !== "insert" && plan.kind !== "update" && plan.kind !== "test") return cannotRecord();
    this.statements.push(plan);
    if (plan.kind === "test") return NO_ROWS;
    if (hasHooks(this.real, plan.entity) || this.real.writer.traits.isRedirected(plan.entity)) cannotRecord();
    // Keys that are not passed on would reach the plan from this made-up result.
    if (plan.kind === "insert" && plan.returning.length > 0 && !plan.passesKeys) cannotRecord();
    const count = expectedCount(plan);
    const returned = plan.kind === "insert" ? plan.returning.map(() => "") : [];
    return { count, rows: Array.from({ length: count }, () => returned) };
  }
}

const NO_ROWS: Result = { rows: [], count: 0 };

/** How many rows a statement writes, or for a test returns, when all goes well. */
export function expectedCount(plan: Insert | Update | Test): number {
  if (plan.kind === "test") return 0;
  return plan.kind === "insert" ? plan.size : (plan.keys[0]?.cells.length ?? 0);
}
