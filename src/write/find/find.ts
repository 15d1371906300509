import { sameFields } from "../../model/fields";
import type { Field } from "../../model/model";
import { isWritten, real, type Graph, type Link, type Row } from "../graph";
import { hookedEntities } from "../hooks/owners";
import { badInputAt } from "../place";
import { ask } from "../questions";
import { mergeAbsent } from "./absent";
import { adoptDirectLinks } from "./direct-links";
import type { FoundRows } from "./found";
import { keyTexts, locatorOf, lookups } from "./lookups";
import { memberLookups } from "./members";

/** Settles which row each input object means. Afterwards the graph holds each row once, stored or absent. */
export async function findRows(graph: Graph, found: FoundRows): Promise<void> {
  for (const row of graph.rows) if (row.intent === "create") keepKey(row);
  await lookUp(graph, found);
  adoptDirectLinks(graph);
  await lookUp(graph, found);
  mergeAbsent(graph);
  const rows = graph.rows.filter((row) => !row.same);
  for (const row of rows) if (row.links.length > 1) row.links = distinctLinks(row.links);
  graph.assumed = rows.filter((row) => row.state === "assumed");
  graph.rows = rows.filter((row) => row.state !== "assumed");
}

/** One round trip for all the rows whose keys are known, again while that makes the keys of others known. */
export async function lookUp(graph: Graph, found: FoundRows): Promise<void> {
  assumeLinks(graph);
  for (let sought = graph.rows; ;) {
    sought = sought.filter((row) => row.state === "sought");
    const ready = sought.filter((row) => hasWholeKey(graph, row));
    const questions = [...lookups(graph, ready, found), ...memberLookups(graph, found)];
    if (questions.length > 0) {
      await ask(graph.scope.session, questions);
      for (const row of ready) if (row.state === "sought") markAbsent(row, true);
    } else if (sought.length > 0) {
      // Their keys hold those of rows that are yet to be made.
      const unblocked = sought.filter(({ links }) =>
        links.every(({ target }) => !target || real(target).state !== "sought"),
      );
      for (const row of unblocked.length > 0 ? unblocked : sought) markAbsent(row, false);
    } else return;
  }
}

function hasWholeKey(graph: Graph, row: Row): boolean {
  const texts = keyTexts(graph, row);
  const empty = locatorOf(row).fields[texts.indexOf(null)];
  if (empty) throw badInputAt(row.at, `${empty.name} names the ${row.entity.name}, so it cannot be null.`);
  return !texts.includes(undefined);
}

function markAbsent(row: Row, contested: boolean): void {
  row.state = "absent";
  row.contested = contested;
  if (row.intent !== "find") keepKey(row);
}

/** What named a row that does not exist is part of what to write. */
function keepKey({ locator, values }: Row): void {
  locator?.fields.forEach(({ name }, index) => {
    const text = locator.texts[index];
    if (text !== undefined) values.set(name, text);
  });
}

const EXACT_TYPES: readonly string[] = ["uuid", "integer", "bigint", "smallint", "text", "character varying"];

/**
 * A link by the very values that it holds needs no lookup before the write, which saves a round trip. Hooks must
 * not see a link that may not exist, and the user's code may want to catch the error before anything is written.
 */
function assumeLinks(graph: Graph): void {
  if (graph.scope.origin === "code" || graph.purpose === "build" || hookedEntities(graph, "beforeWrite").size > 0)
    return;
  const isExact = ({ format, transform }: Field): boolean => !transform && EXACT_TYPES.includes(format.type);
  for (const { links } of graph.rows) {
    for (const { kind, target, relation } of links) {
      if (kind !== "given" || target?.state !== "sought" || target.intent !== "find" || isWritten(target)) continue;
      const { fields } = locatorOf(target);
      if (sameFields(fields, relation.references) && fields.every(isExact)) target.state = "assumed";
    }
  }
}

function distinctLinks(links: readonly Link[]): Link[] {
  const seen = new Map<Row | null, Link[]>();
  return links.filter((link) => {
    const target = link.target && real(link.target);
    const earlier = seen.get(target) ?? [];
    if (earlier.some(({ relation, kind }) => relation.name === link.relation.name && kind === link.kind)) return false;
    seen.set(target, [...earlier, link]);
    return true;
  });
}
