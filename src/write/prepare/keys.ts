import { isIdentity } from "../../api/write/writable";
import { groupBy } from "../../common/group-by";
import type { Field } from "../../model/model";
import { nextKeysStatement, passKeyStatement } from "../../sql/write/transaction";
import { holds, real, type Graph, type Row } from "../graph";
import { hookedEntities } from "../hooks/owners";
import { ask, type Question } from "../questions";
import { baseOf } from "../shape";
import { insertKind } from "../store/modifications";
import { supplies } from "../texts";

/**
 * Draws identity keys ahead, in input order, for the tables where others need them: then parents and children go in
 * together. Where the sequence cannot be reached, the inserts make the keys, one level after another.
 */
export function drawKeys(graph: Graph): Promise<void> {
  const fresh = graph.rows.filter((row) => row.state === "absent");
  const questions = [...groupBy(fresh, (row) => baseOf(row.entity))].flatMap(([entity, rows]) => {
    const field = entity.primaryKey?.fields.find(isIdentity);
    return field ? [...passGivenKeys(graph, field, rows), ...nextKeys(graph, field, rows)] : [];
  });
  return ask(graph.scope.session, questions);
}

function passGivenKeys({ scope: { unpassedKeys } }: Graph, field: Field, rows: readonly Row[]): Question[] {
  const given = rows
    .map(({ values }) => values.get(field.name))
    .filter((text) => typeof text === "string")
    .map(BigInt);
  const highest = given.reduce((most, key) => (key > most ? key : most), unpassedKeys?.get(field) ?? 0n);
  // A dry run moves the sequence only once a row draws from it, which could otherwise get a key that was given.
  if (unpassedKeys && given.length === rows.length) {
    unpassedKeys.set(field, highest);
    return [];
  }
  return highest > 0 ? [{ statement: passKeyStatement(field, highest) }] : [];
}

function nextKeys(graph: Graph, field: Field, rows: readonly Row[]): Question[] {
  const lacksKey = ({ values, links }: Row) => !values.has(field.name) && !links.some((link) => supplies(link, field));
  const keyless = rows.filter(lacksKey);
  if (keyless.length === 0 || !areNeededAhead(graph, keyless)) return [];
  const answer: Question["answer"] = ([cells]) => {
    const keys = JSON.parse(cells?.[0] ?? "[]") as string[];
    keys.forEach((key, index) => keyless[index]?.values.set(field.name, key));
  };
  return [{ statement: nextKeysStatement(field, keyless.length), answer }];
}

/** By hooks, by links, or to keep input order across several inserts. */
function areNeededAhead(graph: Graph, keyless: readonly Row[]): boolean {
  if (hookedEntities(graph, "beforeWrite").size > 0 || new Set(keyless.map(insertKind)).size > 1) return true;
  const lacking = new Set(keyless);
  return graph.rows.some(({ links }) =>
    links.some((link) => holds(link) && link.target && lacking.has(real(link.target))),
  );
}
