// Translates a graph of objects into the rows that the write path takes.

import type { QueryRunner } from "typeorm";
import { badInput, defined } from "../../../core/common/errors";
import { isJsonObject } from "../../../core/common/json";
import { sqlText } from "../../../databases/postgres/sql";
import { clearedBy, infoOf, linkOf, primaryFields } from "../../../engine/write/entity-info";
import {
  addLink,
  addPair,
  addRow,
  detailsOf,
  type Input,
  type InputRow,
  pairKey,
} from "../../../engine/write/parse/input";
import { parseValue } from "../../../engine/write/parse/parser";
import type { WriteScope } from "../../../engine/write/scope";
import { emptyTexts } from "../../../engine/write/texts";
import type { Command } from "../../../engine/write/writer";
import type { Field } from "../../../core/model/model";
import { expressionStatement } from "../postgres/expressions";
import { extraJsonOf } from "../../../core/values/extra";
import { looksLikeHash } from "../../../core/values/password";
import type { Row } from "../mapping";
import { isStoredHash } from "../../../engine/write/snapshot";
import { converting, ownSql } from "../values";
import { changedFields, editedNodes } from "./edits";
import type { Collection, Graph, Node } from "./graph";
import { keyTexts } from "./stored";
import { baseOf } from "../../../core/model/inheritance";

/** The roots of the result are the graph's nodes, in their order. */
export async function inputOf(scope: WriteScope, runner: QueryRunner, { nodes, collections }: Graph): Promise<Input> {
  const edited = editedNodes(nodes, scope.forms);
  const holders = new Set(collections.map(({ node }) => node));
  const rows: InputRow[] = [];
  const byNode = new Map(nodes.map((node) => [node, rowOf(scope, rows, node, edited.has(node), holders.has(node))]));
  const of = (node: Node): InputRow => defined(byNode.get(node), "a row");

  for (const [node, row] of byNode) {
    if (isUnwritable(node)) continue;
    for (const { relation, target, kind } of node.links) {
      if (!target && clearedBy(relation).length === 0) {
        throw badInput(`${node.entity.name}.${relation.name} is required, so it cannot be null.`);
      }
      if (
        row.links.some(
          (link) => link.relation === relation && link.target === (target && of(target)) && link.kind === kind,
        )
      )
        continue;
      addLink(row, { relation, target: target && of(target), at: undefined, kind });
    }
    for (const { node: holder, relation, isAdded } of edited.has(node) ? node.holders : []) {
      if (isAdded || !holder.stored) continue;
      addLink(row, { relation: relation.owner, target: of(holder), at: undefined, kind: "kept" });
      detailsOf(of(holder)).collections ??= [];
    }
  }
  for (const collection of collections) addCollection(scope, rows, collection, of);
  for (const [node, row] of byNode)
    if (row.intent === "create" || row.action) await evaluateSql(scope, runner, node, row);
  await keepCopiedHashes(scope, rows);
  return { rows, roots: nodes.map(of) };
}

/** Related rows without a key, as those of a view are, can only be read and linked to. */
function isUnwritable({ entity, root }: Node): boolean {
  return !entity.primaryKey && !root;
}

function rowOf(scope: WriteScope, rows: InputRow[], node: Node, isEdited: boolean, isHolder: boolean): InputRow {
  const { entity, stored, links } = node;
  if (isUnwritable(node)) return addRow(rows, entity, undefined, { intent: "find", stored: heldTexts(scope, node) });
  if (!stored) return withValues(scope, addRow(rows, entity, undefined, { intent: "create" }), node);
  if (!isEdited && !isHolder && links.length === 0)
    return addRow(rows, entity, undefined, { intent: "find", stored: stored.texts });

  // Named by its key, it is read again under its lock.
  const fields = primaryFields(entity);
  const key = { fields, texts: fields.map(({ name }) => stored.texts[name] ?? undefined), matched: false };
  const row = withValues(scope, addRow(rows, entity, undefined, { intent: "find", key }), node);
  row.action = "UPDATE";
  const { version } = infoOf(entity);
  if (version && node.row[version.name] !== undefined) {
    converting(version, () => parseValue(scope, row, version, node.row[version.name], undefined));
    detailsOf(row).versionOnlyIfChanged = !isEdited;
  }
  return row;
}

function heldTexts({ forms }: WriteScope, { entity, row }: Node) {
  const texts = emptyTexts();
  for (const field of infoOf(entity).columns) {
    const value = row[field.name];
    if (value !== undefined && !field.encrypted)
      texts[field.name] = value === null ? null : forms.of(field).toOperand(value);
  }
  return texts;
}

function withValues(scope: WriteScope, row: InputRow, node: Node): InputRow {
  const fields = changedFields(node, scope.forms);
  for (const field of fields) {
    const value = node.row[field.name];
    if (typeof value === "function") continue;
    if (field.password && isStoredHash(node.row, value)) row.values[field.name] = value;
    else converting(field, () => parseValue(scope, row, field, value, undefined));
    if (node.stored) checkExtras(row, node, field, fields);
  }
  return row;
}

/** A JSON value that is written whole must keep the required keys, and those that its reader was not shown. */
function checkExtras(
  row: InputRow,
  { entity, row: object, snapshot }: Node,
  container: Field,
  written: readonly Field[],
): void {
  for (const extra of infoOf(entity).containers.get(container) ?? []) {
    const json = object[container.name];
    if (written.includes(extra) || (isJsonObject(json) && extraJsonOf(json, extra) !== null)) continue;
    if (snapshot && extra.allow.length > 0 && snapshot.values.get(extra.name) === undefined) {
      (detailsOf(row).unreadExtras ??= []).push(extra);
    } else if (extra.required && !extra.retired) {
      throw badInput(`${entity.name}.${extra.name} is required. Give it a value.`);
    }
  }
}

function addCollection(
  scope: WriteScope,
  rows: InputRow[],
  collection: Collection,
  of: (node: Node) => InputRow,
): void {
  const { node, relation, added, leaving } = collection;
  if (relation.target.readOnly && relation.kind === "inverse" && !relation.target.primaryKey) return;
  const holder = of(node);
  (detailsOf(holder).collections ??= []).push({ relation, at: undefined, replaces: !leaving });
  const link = (kind: "implied" | "displaced") => ({ relation: linkOf(relation), target: holder, at: undefined, kind });
  if (relation.kind === "junction") for (const member of added) addPair(rows, relation, link("implied"), of(member));

  const valuesIn = (object: Row) => (field: Field) => object[field.name];
  for (const object of node.stored ? (leaving ?? []) : []) {
    if (relation.kind === "inverse") {
      const fields = primaryFields(relation.target);
      const texts = keyTexts(scope, fields, valuesIn(object));
      if (texts)
        addLink(
          addRow(rows, relation.target, undefined, { intent: "find", key: { fields, texts, matched: false } }),
          link("displaced"),
        );
      continue;
    }
    const { far, junction } = relation;
    const farTexts = keyTexts(scope, far.references, valuesIn(object));
    if (!farTexts) continue;
    const { fields } = pairKey(relation);
    const texts = fields.map((field) => farTexts[far.fields.indexOf(field)]);
    const pair = addRow(rows, junction, undefined, { intent: "find", key: { fields, texts, matched: false } });
    addLink(pair, link("displaced"));
    pair.details = { through: relation };
  }
}

/** A function gives SQL, as in TypeORM. It is worked out on the locked row, and its result is written like any value. */
async function evaluateSql(
  { forms }: WriteScope,
  runner: QueryRunner,
  node: Node,
  { values, key }: InputRow,
): Promise<void> {
  if (!Object.values(node.row).some((value) => typeof value === "function")) return;
  for (const field of changedFields(node, forms)) {
    const make = node.row[field.name];
    if (typeof make !== "function") continue;
    const expression = ownSql(field, make as () => string);
    if (!key && /^\s*default\s*$/i.test(sqlText(expression))) continue;
    const { text, values: parameters } = expressionStatement(forms, node.entity, expression, key?.texts);
    const [result] = (await runner.query(text, [...parameters])) as { value: string | null }[];
    values[field.name] = result?.value;
  }
}

/** A copy of a row that was read keeps its password. Any other text that looks like a hash is somebody's password. */
async function keepCopiedHashes({ writer }: WriteScope, rows: readonly InputRow[]): Promise<void> {
  const commands = rows.flatMap(({ entity, values, details }) =>
    [...(details?.passwords ?? [])].flatMap(([name, text]): Command | [] => {
      const field = infoOf(entity).columns.find((column) => column.name === name);
      if (!field || !looksLikeHash(text)) return [];
      return {
        plan: { kind: "test", entity: baseOf(entity), keys: [{ field, cells: [text] }], conditions: [] },
        onResult({ rows: missing }) {
          if (missing.length > 0) return;
          details?.passwords?.delete(name);
          values[name] = text;
        },
      };
    }),
  );
  await writer.run(commands);
}
