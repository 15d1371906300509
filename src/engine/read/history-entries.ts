import { isDeepStrictEqual } from "node:util";
import { EspalierError } from "../../core/common/errors";
import { withoutKeys } from "../../core/common/json";
import type { Entity, Field } from "../../core/model/model";
import { claimOf } from "../plan/claims";
import { ALWAYS } from "../plan/condition";
import type { PlanContext } from "../plan/context";
import { readableField, unlessRefused } from "../plan/expressions";
import { readExtra } from "../../core/values/extra";
import type { ValueForms } from "../../core/values/form";
import type { StoredAuditRecord } from "./reader";

/** By column: its text, or `true` for a secret. */
type ColumnTexts = Readonly<Record<string, string | true | null | undefined>>;

export interface AuditRecord {
  readonly at: unknown;
  readonly action: string;
  readonly actor: string | null;
  readonly requestId: string | null;
  readonly before: ColumnTexts | null;
  readonly after: ColumnTexts | null;
}

const FORMAT = "1";
const SECRET = "(secret)";

export function auditRecord({ format, at, action, actor, requestId, before, after }: StoredAuditRecord): AuditRecord {
  if (format !== FORMAT) {
    throw new EspalierError(
      "INTERNAL_SERVER_ERROR",
      `An audit record has format ${format ?? ""}. Upgrade Espalier to read it.`,
    );
  }
  const texts = (json: string | null | undefined) => JSON.parse(json ?? "null") as ColumnTexts | null;
  return { at, action, actor, requestId, before: texts(before), after: texts(after) };
}

/** The records in the model's names and the API's values, less the fields that the viewer may not read on every row. */
export function historyEntries(context: PlanContext, entity: Entity, records: readonly AuditRecord[]) {
  const shown = entity.fields
    .filter(({ hidden, retired }) => !hidden && !retired)
    .flatMap((field) => unlessRefused(() => readableField(context, field)) ?? [])
    .filter(({ visible }) => visible === ALWAYS);

  const side = (texts: ColumnTexts | null) => {
    if (!texts) return null;
    const values = shown.map(({ field, keys }) => {
      const value = recorded(context.forms, field, texts);
      return [
        field.name,
        withoutKeys(
          value,
          keys.map(({ name }) => name),
        ),
      ] as const;
    });
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  };

  const showsActor = mayKnowActor(context, entity);
  return records.flatMap((stored) => {
    const record = showsActor ? stored : { ...stored, actor: null };
    const [before, after] = [side(record.before), side(record.after)];
    if (!before || !after) return [{ ...record, before, after }];
    // A JSON column may have changed only under keys of other fields.
    const same = Object.keys(after).filter(
      (name) => after[name] !== SECRET && isDeepStrictEqual(before[name], after[name]),
    );
    if (same.length === Object.keys(after).length) return [];
    return [{ ...record, before: withoutKeys(before, same), after: withoutKeys(after, same) }];
  });
}

/** A field that defaults to the claim `sub` names the same person as `actor`, so `actor` is no more open than it. */
function mayKnowActor({ access }: PlanContext, entity: Entity): boolean {
  const isReadable = (field: Field) => !field.hidden && unlessRefused(() => access.member(field, "READ")) === ALWAYS;
  return !access.restricted || entity.fields.filter((field) => claimOf(field) === "sub").every(isReadable);
}

/** A field's wire value, or undefined where the record does not have its column. */
function recorded(forms: ValueForms, field: Field, texts: ColumnTexts): unknown {
  const holder = field.source.kind === "extra" ? field.source.in : field;
  const column = holder.source.kind === "column" ? holder.source.name : undefined;
  const text = column !== undefined && Object.hasOwn(texts, column) ? texts[column] : undefined;
  if (text === undefined || text === null) return text;
  if (holder.encrypted && holder !== field) return undefined;
  if (text === true || field.password || field.encrypted) return SECRET;
  try {
    const stored = forms.of(holder).fromText(text);
    const value = holder === field ? stored : readExtra(forms, field, stored);
    if (value === null) return null;
    const result = forms.of(field).toResult(value);
    const serialize = (item: unknown): unknown =>
      item === null ? null : forms.graphqlType(field.type).serialize(item);
    return field.list ? (result as unknown[]).map(serialize) : serialize(result);
  } catch {
    // Recorded when the field was of another type.
    return holder === field ? text : undefined;
  }
}
