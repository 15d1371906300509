import { isClientRelation, isIdentity, isOpenToClients, supports } from "../../api/write/writable";
import type { EspalierError } from "../../common/errors";
import { hasField } from "../../model/fields";
import type { Field } from "../../model/model";
import { holds, type Graph, type Row } from "../graph";
import { badInputAt, errorAt, inside, spell, type Place } from "../place";
import { shapeOf } from "../shape";

const MOST_NAMED = 20;
const LONGEST_SHOWN = 80;

/** Checks that each row which is not in the database can be created, and names all that the input lacks. */
export function checkAbsentRows(graph: Graph): void {
  const missing: Place[] = [];
  for (const row of graph.rows) {
    if (row.state !== "absent") continue;
    if (row.intent === "find" || !row.links.every(holds)) throw notFound(row);
    // Where no lookup could have found the row, the input can only have meant a new one.
    const sought = row.intent === "findOrCreate" && (row.contested || row.locator?.matched);
    const refusal = whyNotCreated(graph, row);
    if (refusal) throw sought ? notFound(row, refusal.message) : refusal;
    const lacking = graph.purpose === "build" && !sought ? [] : missingNames(row);
    if (sought && lacking.length > 0) throw notFound(row, `To create it, also give ${lacking.join(", ")}.`);
    if (row.more?.version !== undefined && graph.purpose === "mutation") {
      throw errorAt(
        row.at,
        "STALE",
        `The input gives a version, but there is no such ${row.entity.name}. To create it, give none.`,
      );
    }
    for (const name of lacking) missing.push(inside(row.at, name));
  }
  if (missing.length === 0) return;
  const rest = missing.length > MOST_NAMED ? `, and ${missing.length - MOST_NAMED} more` : "";
  throw badInputAt(
    missing[0],
    `Required fields are missing: ${missing.slice(0, MOST_NAMED).map(spell).join(", ")}${rest}.`,
  );
}

export function notFound(row: Row, mend = "Check the key."): EspalierError {
  const { entity, locator, at, links } = row;
  const leaving = links.find((link) => !holds(link));
  if (leaving) return errorAt(leaving.at, "NOT_FOUND", `This ${nounOf(row)} is not in the collection.`);
  const parts = locator?.fields.flatMap(({ name }, index) => {
    const text = locator.texts[index];
    return text === undefined ? [] : `${name} ${JSON.stringify(text.slice(0, LONGEST_SHOWN))}`;
  });
  const which = parts?.length ? `with ${parts.join(" and ")}` : "with this key";
  // The key of a root update is in the arguments, beside its input.
  const keyField = locator?.fields.findLast(({ hidden }) => !hidden);
  const place = keyField && (row.updated || !at) ? inside(undefined, keyField.name) : at;
  return errorAt(place, "NOT_FOUND", `There is no ${entity.name} ${which}. ${mend}`);
}

/** The input speaks of a junction's row as the row at its far end. */
export function nounOf({ entity, more }: Row): string {
  return (more?.through?.target ?? entity).name;
}

function whyNotCreated({ scope, purpose }: Graph, row: Row): EspalierError | undefined {
  const { entity, at } = row;
  if (entity.inheritance?.kind === "base") {
    const variants = entity.inheritance.variants.map(({ name }) => name).join(", ");
    return badInputAt(at, `A new ${entity.name} must be created as one of its variants: ${variants}.`);
  }
  if (!supports(entity, "CREATE")) return badInputAt(at, `${entity.name} is read-only. Name a row that exists.`);
  if (scope.origin === "client" && !isOpenToClients(entity, "CREATE")) {
    return errorAt(at, "FORBIDDEN", `Clients cannot create ${entity.name} rows. Name one that exists.`);
  }
  const isClosed = (field: Field): boolean =>
    row.values.has(field.name) &&
    (isIdentity(field) ? purpose !== "import" : isComputed(field) || (scope.origin === "client" && field.readOnly));
  const keyField = entity.primaryKey?.fields.find(isClosed) ?? row.locator?.fields.find(isClosed);
  return (
    keyField && badInputAt(inside(at, keyField.name), `A new ${entity.name} gets its ${keyField.name} from the server.`)
  );
}

function isComputed({ source }: Field): boolean {
  return source.kind === "computed" || (source.kind === "column" && source.generated !== undefined);
}

/** What a new row needs and its input could give, but does not. Other required fields are left to hooks. */
export function missingNames(row: Row): string[] {
  const { needed, owners } = shapeOf(row.entity);
  const lacking = needed.filter((field) => !isSupplied(row, field));
  const names = lacking.flatMap((field) => {
    const relation = owners.find((owner) => hasField(owner.fields, field) && isClientRelation(owner));
    return relation?.name ?? (field.readOnly || field.hidden ? [] : field.name);
  });
  return names.length > 1 ? [...new Set(names)] : names;
}

function isSupplied({ values, links, more, locator }: Row, field: Field): boolean {
  if (values.has(field.name) || links.some((link) => link.target && hasField(link.relation.fields, field))) return true;
  if (more?.passwords?.has(field.name) || more?.edits?.some((edit) => edit.field.name === field.name)) return true;
  if (locator && hasField(locator.fields, field)) return true;
  return more?.named?.some(({ name }) => name === field.name) ?? false;
}
