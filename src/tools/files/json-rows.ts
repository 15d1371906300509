import { badInput, EspalierError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import { once } from "../../core/common/once";
import type { Entity, Relation } from "../../core/model/model";
import type { InputObject } from "../../engine/write/parse/object";
import { valueReader } from "./cells";
import { isIgnored, readColumns, type ColumnOptions } from "./columns";
import { inputMaker, type InputMaker, type InputOptions, type Report, type RowFormat } from "./inputs";
import { jsonScanner, type JsonRecord } from "./json-records";
import { scan } from "./scan";
import { targetFinder } from "./targets";

const CHANGES = new Set(["set", "add", "remove", "delete"]);
const MAX_SHAPES = 1000;

export function jsonFormat(entity: Entity, options: InputOptions): RowFormat<JsonRecord> {
  const read = objectInputs(options);
  const find = targetFinder(entity);
  const isWrapper = ([name, value]: [string, unknown]): boolean =>
    Array.isArray(value) && isJsonObject(value[0]) && find(name).length === 0;
  return {
    records: (chunks) => scan(chunks, jsonScanner()),
    input({ object }, report) {
      const entries = Object.entries(object);
      if (entries.length !== 1 || !entries.every(isWrapper)) return read(entity, object, report);
      report(Object.keys(object), {
        message: "The rows seem to be inside this key. Give a file with only their array.",
      });
      return undefined;
    },
    place: (at) => at.join("."),
  };
}

/** JSON objects may differ in their keys, and nest as the inputs of mutations do. */
function objectInputs(options: InputOptions): (entity: Entity, object: InputObject, report: Report) => InputObject {
  const known = new Map<Entity, { find: ColumnOptions["find"]; makers: Map<string, InputMaker> }>();

  function makerFor(entity: Entity, names: readonly string[]): InputMaker {
    const cache = once(known, entity, () => ({ find: targetFinder(entity), makers: new Map<string, InputMaker>() }));
    const signature = JSON.stringify(names);
    const kept = cache.makers.get(signature);
    if (kept) return kept;
    if (names.some((name) => name.trim() === "") && !isIgnored("", options.ignore)) {
      throw badInput('A value has no name. Name it, or give --ignore "".');
    }
    const maker = inputMaker(readColumns(entity, names, { ...options, find: cache.find }), options, (target) =>
      target.kind === "relation"
        ? (value, report) => related(target.relation, value, report)
        : valueReader(target.field, options.forms, options.style),
    );
    if (cache.makers.size < MAX_SHAPES) cache.makers.set(signature, maker);
    return maker;
  }

  function related(relation: Relation, value: unknown, report: Report): unknown {
    const within =
      (step: string | number): Report =>
      (at, fault) =>
        report([step, ...at], fault);
    if (Array.isArray(value)) return value.map((item, index) => related(relation, item, within(index)));
    if (!isJsonObject(value)) return value;
    const changes = Object.entries(value);
    if (!relation.list || !changes.every(([name, rows]) => CHANGES.has(name) && Array.isArray(rows))) {
      return read(relation.target, value, report);
    }
    return Object.fromEntries(changes.map(([name, rows]) => [name, related(relation, rows, within(name))]));
  }

  function read(entity: Entity, object: InputObject, report: Report): InputObject {
    const names = Object.keys(object).filter((name) => !name.startsWith("_"));
    try {
      const input = makerFor(entity, names)(
        names.map((name) => object[name]),
        ([index = 0, ...rest], fault) => report([names[Number(index)] ?? "", ...rest], fault),
      );
      // `_match` and the edits are the write's to understand.
      const marks = Object.entries(object).filter(([name]) => name.startsWith("_") && !isIgnored(name, options.ignore));
      return marks.length === 0 ? input : { ...Object.fromEntries(marks), ...input };
    } catch (error) {
      if (!(error instanceof EspalierError)) throw error;
      report([], { message: error.message });
      return {};
    }
  }
  return read;
}
