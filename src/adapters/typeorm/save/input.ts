// Translates a graph of objects into the input rows of the engine's write path.

import type { QueryRunner } from "typeorm";
import { badInput, defined } from "../../../core/common/errors";
import { isJsonObject } from "../../../core/common/json";
import { baseOf } from "../../../core/model/inheritance";
import type { Field } from "../../../core/model/model";
import { extraJsonOf } from "../../../core/values/extra";
import { looksLikeHash } from "../../../core/values/password";
import { clearedBy, infoOf, linkOf, primaryFields } from "../../../engine/write/entity-info";
import type { Instance } from "../../../engine/write/instances";
import {
  addLink,
  addPair,
  addRow,
  detailsOf,
  pairKey,
  type Input,
  type InputRow,
} from "../../../engine/write/parse/input";
import { parseValue } from "../../../engine/write/parse/parser";
import type { WriteScope } from "../../../engine/write/scope";
import { isStoredHash } from "../../../engine/write/snapshot";
import { emptyTexts } from "../../../engine/write/texts";
import type { Command } from "../../../engine/write/writer";
import { Mapping } from "../mapping";
import { rawSql, withFieldName } from "../values";
import { changedFields, editedNodes, type ChangedCollection, type SaveGraph, type SaveNode } from "./graph";
import { keyTexts } from "./stored";

/** The roots of the result are the graph's nodes, in their order. */
export async function inputOf(
  scope: WriteScope,
  runner: QueryRunner,
  { nodes, collections }: SaveGraph,
): Promise<Input> {
  const edited = editedNodes(nodes, scope.forms);
  const parents = new Set(collections.map(({ node }) => node));
  const rows: InputRow[] = [];
  const byNode = new Map(nodes.map((node) => [node, rowOf(scope, rows, node, edited.has(node), parents.has(node))]));
  const of = (node: SaveNode): InputRow => defined(byNode.get(node), "a row");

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
    for (const { node: parent, relation, isAdded } of edited.has(node) ? node.parents : []) {
      if (isAdded || !parent.stored) continue;
      addLink(row, { relation: relation.owner, target: of(parent), at: undefined, kind: "kept" });
      detailsOf(of(parent)).collections ??= [];
    }
  }
  for (const collection of collections) addCollection(scope, rows, collection, of);
  for (const [node, row] of byNode)
    if (row.intent === "create" || row.action) await evaluateSql(scope, runner, node, row);
  await keepCopiedHashes(scope, rows);
  return { rows, roots: nodes.map(of) };
}

/** A related row without a primary key, such as a view's, can only be read and linked to. */
function isUnwritable({ entity, root }: SaveNode): boolean {
  return !entity.primaryKey && !root;
}

function rowOf(scope: WriteScope, rows: InputRow[], node: SaveNode, isEdited: boolean, isParent: boolean): InputRow {
  const { entity, stored, links } = node;
  if (isUnwritable(node))
    return addRow(rows, entity, undefined, { intent: "find", stored: propertyTexts(scope, node) });
  if (!stored) return withValues(scope, addRow(rows, entity, undefined, { intent: "create" }), node);
  if (!isEdited && !isParent && links.length === 0)
    return addRow(rows, entity, undefined, { intent: "find", stored: stored.texts });

  // The row is given by its key, so that the write path locks it and reads it again.
  const fields = primaryFields(entity);
  const key = { fields, texts: fields.map(({ name }) => stored.texts[name] ?? undefined), matched: false };
  const row = withValues(scope, addRow(rows, entity, undefined, { intent: "find", key }), node);
  row.action = "UPDATE";
  const { version } = infoOf(entity);
  if (version && node.row[version.name] !== undefined) {
    withFieldName(version, () => parseValue(scope, row, version, node.row[version.name], undefined));
    detailsOf(row).versionOnlyIfChanged = !isEdited;
  }
  return row;
}

function propertyTexts({ forms }: WriteScope, { entity, row }: SaveNode) {
  const texts = emptyTexts();
  for (const field of infoOf(entity).columns) {
    const value = row[field.name];
    if (value !== undefined && !field.encrypted)
      texts[field.name] = value === null ? null : forms.of(field).toOperand(value);
  }
  return texts;
}

function withValues(scope: WriteScope, row: InputRow, node: SaveNode): InputRow {
  const fields = changedFields(node, scope.forms);
  for (const field of fields) {
    const value = node.row[field.name];
    if (typeof value === "function") continue;
    if (field.password && isStoredHash(node.row, value)) row.values[field.name] = value;
    else withFieldName(field, () => parseValue(scope, row, field, value, undefined));
    if (node.stored) checkExtras(row, node, field, fields);
  }
  return row;
}

/** A JSON value that is written whole must have the required keys, and keeps those that access rules hid on reading. */
function checkExtras(
  row: InputRow,
  { entity, row: object, snapshot }: SaveNode,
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
  collection: ChangedCollection,
  of: (node: SaveNode) => InputRow,
): void {
  const { node, relation, added, removed } = collection;
  if (relation.target.readOnly && relation.kind === "inverse" && !relation.target.primaryKey) return;
  const parent = of(node);
  (detailsOf(parent).collections ??= []).push({ relation, at: undefined, replaces: !removed });
  const link = (kind: "implied" | "displaced") => ({ relation: linkOf(relation), target: parent, at: undefined, kind });
  if (relation.kind === "junction") for (const member of added) addPair(rows, relation, link("implied"), of(member));

  const valuesIn = (object: Instance) => (field: Field) => object[field.name];
  for (const object of node.stored ? (removed ?? []) : []) {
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

/** Evaluates each value that is given as SQL on the locked row. The result is written like any other value. */
async function evaluateSql(
  { forms }: WriteScope,
  runner: QueryRunner,
  node: SaveNode,
  { values, key }: InputRow,
): Promise<void> {
  if (!Object.values(node.row).some((value) => typeof value === "function")) return;
  for (const field of changedFields(node, forms)) {
    const getSql = node.row[field.name];
    if (typeof getSql !== "function") continue;
    const expression = rawSql(field, getSql as () => string);
    if (!key && /^\s*default\s*$/i.test(expression)) continue;
    const [text, parameters] = Mapping.of(runner.dataSource).sql.evaluate(node.entity, expression, key?.texts);
    const [result] = (await runner.query(text, parameters)) as { value: string | null }[];
    values[field.name] = result?.value;
  }
}

/** A hash that some row holds is a copy, and is not hashed again. Any other text is a password. */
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
