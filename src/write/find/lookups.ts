import { defined, type EspalierError } from "../../common/errors";
import { addTo } from "../../common/group-by";
import type { Entity, Field } from "../../model/model";
import { allOf, type Condition } from "../../plan/condition";
import { lookupStatement, type Lock } from "../../sql/write/select";
import { addRow, isWritten, type Graph, type Locator, type Row, type Text } from "../graph";
import { errorAt } from "../place";
import { nth, textsByName, type Question } from "../questions";
import { shownNames } from "../reported";
import { inLockOrder, isClaimed } from "../shape";
import { identity, textOf } from "../texts";
import { fieldsToRead, type FoundRows } from "./found";
import { rowsOrNone, visiblePairs } from "./visible";

/** Rows that one statement can look for. */
interface Search {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  readonly mayCreate: boolean;
  readonly lock: Lock | undefined;
  readonly keys: (readonly Text[])[];
  /** Those that each of `keys` names. */
  readonly rows: Map<string, Row[]>;
}

export function locatorOf(row: Row): Locator {
  return defined(row.locator, "a row that is sought to have a key");
}

/** The row's key; a part is undefined until the row that supplies it is found. */
export function keyTexts({ scope }: Graph, row: Row): (Text | undefined)[] {
  const { fields, texts } = locatorOf(row);
  return fields.map((field, index) => texts[index] ?? textOf(scope, row, field));
}

/** Finds the rows, and locks those that are written. Those that are not found stay as they are. */
export function lookups(graph: Graph, rows: readonly Row[], found: FoundRows): Question[] {
  return searches(graph, rows).map((search) => {
    const { entity, lock } = search;
    const named = [...search.rows.values()];
    const fields = fieldsToRead(graph.scope, entity, lock && named.flat());
    return question(graph, search, fields, (answers) => {
      for (const cells of answers) {
        const stored = textsByName(fields, cells, 1);
        for (const row of nth(named, cells[0])) {
          if (cells[0]?.startsWith("-")) throw hiddenRow(row);
          if (row.state === "sought") found.add(row, stored);
          else if (row.more?.through) found.add(anotherPair(graph, row), stored);
        }
      }
    });
  });
}

/** Tells `onMissing` of each of the rows that does not exist for the viewer. */
export function existenceChecks(graph: Graph, rows: readonly Row[], onMissing: (row: Row) => void): Question[] {
  return searches(graph, rows, false).map((search) =>
    question(graph, search, [], (answers) => {
      const present = new Set(answers.map(([ordinal]) => Math.abs(Number(ordinal)) - 1));
      [...search.rows.values()].forEach((named, index) => present.has(index) || named.forEach(onMissing));
    }),
  );
}

function searches(graph: Graph, rows: readonly Row[], locks = graph.purpose !== "build"): Search[] {
  const all: Search[] = [];
  for (const row of rows) {
    const { entity } = row;
    const { fields } = locatorOf(row);
    const mayCreate = row.intent !== "find";
    const lock = locks ? lockFor(row) : undefined;
    const fits = (one: Search) =>
      one.entity === entity && one.fields === fields && one.mayCreate === mayCreate && one.lock === lock;
    let search = all.find(fits);
    if (!search) all.push((search = { entity, fields, mayCreate, lock, keys: [], rows: new Map() }));
    const key = keyTexts(graph, row).map((text) => text ?? null);
    const id = identity(key);
    if (!search.rows.has(id)) search.keys.push(key);
    addTo(search.rows, id, row);
  }
  return all.sort((one, other) => inLockOrder(one.entity, other.entity));
}

function lockFor(row: Row): Lock | undefined {
  if (row.entity.readOnly || !isWritten(row)) return undefined;
  return row.deleted || row.links.some(({ kind }) => kind === "deleted") ? "UPDATE" : "NO KEY UPDATE";
}

function question(graph: Graph, search: Search, fields: readonly Field[], answer: Question["answer"]): Question {
  const { entity, mayCreate, lock } = search;
  const keys = { fields: search.fields, texts: search.keys, asWritten: mayCreate };
  const lookup = { entity, fields, keys, lock, visible: visibleRows(graph, search), tellsHidden: mayCreate };
  return { statement: lookupStatement(graph.scope.forms, lookup), size: search.keys.length, answer };
}

/** Those that the viewer may read, and whose key they may read too. */
function visibleRows({ scope }: Graph, { entity, fields, mayCreate, rows }: Search): Condition {
  const [[first] = []] = rows.values();
  if (first?.more?.through) return visiblePairs(scope, entity);
  const readable = mayCreate ? rowsOrNone(scope, entity, "READ") : scope.access.rows(entity, "READ");
  if (!scope.access.restricted) return readable;
  const spelt = (index: number): boolean =>
    [...rows.values()].some(([row]) => row?.locator?.texts[index] !== undefined);
  const ruled = fields.filter((field, index) => !isClaimed(field) || spelt(index));
  return allOf([readable, ...ruled.map((field) => scope.access.member(field, "READ"))]);
}

/** A junction without a key on its two links may hold a pair more than once. */
function anotherPair(graph: Graph, pair: Row): Row {
  const twin = addRow(graph, pair.entity, pair.at, "find");
  twin.links = pair.links.filter(({ relation }) => relation === pair.more?.through?.near);
  twin.more = { through: pair.more?.through };
  return twin;
}

function hiddenRow(row: Row): EspalierError {
  const key = shownNames(locatorOf(row).fields) ?? "key";
  const message = `Another row has this ${key}, and it is no ${row.entity.name} that you can read. Give another value.`;
  return errorAt(row.at, "CONFLICT", message);
}
