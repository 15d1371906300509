// Checks that each row which is not in the database can be created.

import { lookupKeys } from "../../../core/api/members";
import { isClientRelation, isIdentity, supports, isOpenToClients, matchName } from "../../../core/api/writable";
import type { EspalierError } from "../../../core/common/errors";
import { hasField } from "../../../core/model/fields";
import type { Field } from "../../../core/model/model";
import { infoOf } from "../entity-info";
import type { FoundRow } from "../find/find";
import type { InputRow } from "../parse/input";
import { badInputAt, errorAt, formatPath, childPath, pathOf, type Path } from "../paths";
import { isSet, type RowLink } from "../rows";
import type { WriteScope } from "../scope";

const MAX_NAMED = 20;
const MAX_SHOWN_LENGTH = 80;

/** Reports all the missing required fields in one error. */
export function checkNewRows(scope: WriteScope, rows: readonly FoundRow[]): void {
  const { mode } = scope;
  const missing: Path[] = [];
  let hint: string | undefined;
  for (const row of rows) {
    if (row.state !== "new" || isAlreadyGone(scope, row)) continue;
    if (row.intent === "find" || row.links.some((link) => !isSet(link))) throw notFound(row);
    // Where no lookup could have found the row, the input can only have meant a new one.
    const sought = row.intent === "findOrCreate" && (row.mayRace || row.key?.matched);
    const refusal = whyNotCreated(scope, row);
    if (refusal) throw sought ? notFound(row, refusal.message) : refusal;
    if (mode === "save") checkRequiredExtras(row);
    const lacking = mode === "save" || (mode === "build" && !sought) ? [] : missingNames(row);
    if (sought && lacking.length > 0) throw notFound(row, `To create it, also give ${lacking.join(", ")}.`);
    if (row.details?.version !== undefined && mode === "mutation") {
      const message = `The input gives a version, but there is no such ${row.entity.name}. To create it, give none.`;
      throw errorAt(row.at, "STALE", message);
    }
    for (const name of lacking) missing.push(childPath(row.at, name));
    if (lacking.length > 0) hint ??= matchHint(row);
  }
  if (missing.length === 0) return;
  const rest = missing.length > MAX_NAMED ? `, and ${missing.length - MAX_NAMED} more` : "";
  const names = missing.slice(0, MAX_NAMED).map(formatPath).join(", ");
  throw badInputAt(missing[0], `Required fields are missing: ${names}${rest}.${hint ?? ""}`);
}

/** An incomplete nested object that holds a unique key was probably meant to name a row that exists. */
function matchHint(row: FoundRow): string | undefined {
  const { entity, at, values } = row;
  const isNested = pathOf(at)
    ?.slice(1)
    .some((step) => typeof step === "string");
  if (!isNested) return undefined;
  const isImplied = (field: Field): boolean => field === entity.tenant || field.default?.kind === "claim";
  const key = lookupKeys(entity).find(
    ({ fields }) =>
      fields.some(({ name }) => typeof values[name] === "string") &&
      fields.every((field) => isSupplied(row, field) || isImplied(field)),
  );
  return key && ` If ${formatPath(at)} is a row that exists, add _match: ${matchName(key)} to it.`;
}

/** `remove` and `save` ignore a row that is to go, or to leave a collection, and does not exist. */
export function isAlreadyGone({ mode }: WriteScope, { state, intent, links, action }: FoundRow): boolean {
  if (mode !== "save" || state !== "new" || intent !== "find") return false;
  return action === "DELETE" || (links.length > 0 && links.every(({ kind }) => kind === "displaced"));
}

export function notFound(row: FoundRow, hint = "Check the key."): EspalierError {
  const { entity, key, at, links } = row;
  const leaving = links.find((link) => !isSet(link) && link.kind !== "kept");
  if (leaving) return notInCollection(row, leaving);
  const parts = key?.fields.flatMap(({ name }, index) => {
    const text = key.texts[index];
    return text === undefined ? [] : `${name} ${JSON.stringify(text.slice(0, MAX_SHOWN_LENGTH))}`;
  });
  const which = parts?.length ? `with ${parts.join(" and ")}` : "with this key";
  // The key of a root update is in the arguments, beside its input.
  const keyField = key?.fields.findLast(({ hidden }) => !hidden);
  const path = keyField && (row.action === "UPDATE" || !at) ? childPath(undefined, keyField.name) : at;
  return errorAt(
    path,
    "NOT_FOUND",
    `There is no ${row.details?.deleted ? "deleted " : ""}${entity.name} ${which}. ${hint}`,
  );
}

export function notInCollection(row: FoundRow, { at }: RowLink): EspalierError {
  return errorAt(at, "NOT_FOUND", `This ${nounOf(row)} is not in the collection.`);
}

/** The name of a row in messages. The input knows a junction's row only as the row at its far end. */
export function nounOf({ entity, details }: FoundRow): string {
  return (details?.through?.target ?? entity).name;
}

function whyNotCreated({ origin, mode }: WriteScope, { entity, at, values, key }: FoundRow): EspalierError | undefined {
  if (entity.inheritance?.kind === "base") {
    const variants = entity.inheritance.variants.map(({ name }) => name).join(", ");
    return badInputAt(at, `A new ${entity.name} must be created as one of its variants: ${variants}.`);
  }
  if (!supports(entity, "CREATE") && mode !== "save")
    return badInputAt(at, `${entity.name} is read-only. Name a row that exists.`);
  if (origin === "client" && !isOpenToClients(entity, "CREATE")) {
    return errorAt(at, "FORBIDDEN", `Clients cannot create ${entity.name} rows. Name one that exists.`);
  }
  const isUnwritable = (field: Field): boolean =>
    values[field.name] !== undefined &&
    (isIdentity(field)
      ? mode !== "import" && mode !== "save"
      : isComputed(field) || (origin === "client" && field.readOnly));
  const keyField = entity.primaryKey?.fields.find(isUnwritable) ?? key?.fields.find(isUnwritable);
  return (
    keyField &&
    badInputAt(childPath(at, keyField.name), `A new ${entity.name} gets its ${keyField.name} from the server.`)
  );
}

/** No NOT NULL guards a key inside JSON. Whether a column needs a value is left to the database. */
function checkRequiredExtras(row: FoundRow): void {
  const extra = infoOf(row.entity).needed.find((field) => field.source.kind === "extra" && !isSupplied(row, field));
  if (extra) throw badInputAt(row.at, `${row.entity.name}.${extra.name} is required. Give it a value.`);
}

function isComputed({ source }: Field): boolean {
  return source.kind === "computed" || (source.kind === "column" && source.generated !== undefined);
}

type Given = Pick<InputRow, "entity" | "values" | "details" | "key"> & { readonly links: readonly RowLink<unknown>[] };

/** The required members that a new row's input could give, but does not. Other required fields are left to hooks. */
export function missingNames(row: Given): string[] {
  const { needed, owners } = infoOf(row.entity);
  const names: string[] = [];
  for (const field of needed) {
    if (isSupplied(row, field)) continue;
    const relation = owners.find((owner) => hasField(owner.fields, field) && isClientRelation(owner));
    const name = relation?.name ?? (field.readOnly || field.hidden ? undefined : field.name);
    if (name !== undefined && !names.includes(name)) names.push(name);
  }
  return names;
}

function isSupplied({ values, links, details, key }: Given, field: Field): boolean {
  const { name } = field;
  if (values[name] !== undefined || links.some((link) => link.target && hasField(link.relation.fields, field)))
    return true;
  if (details?.passwords?.has(name) || details?.edits?.some((edit) => edit.field.name === name)) return true;
  if (key && hasField(key.fields, field)) return true;
  return details?.extras?.some((extra) => extra.name === name) ?? false;
}
