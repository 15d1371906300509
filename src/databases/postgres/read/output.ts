import { defined } from "../../../core/common/errors";
import { join, literal, sql, type Sql } from "../sql";
import { ALWAYS, anyOf } from "../../../engine/plan/condition";
import type { Entry, ListOutput, Output, RowOutput, RowShape, ValueOutput } from "../../../engine/plan/outputs";
import type { FieldExpression } from "../../../engine/plan/rows";
import { unfinished } from "../values/unfinished";
import { type Budget, countingItem, countingPart, countingRows } from "./budget";
import { hiddenKeysSql, holds, valueSql } from "./condition";
import { ConnectionSql } from "./connection";
import { groupsSql } from "./groups";
import { concat, orNull, separated, textsJson } from "./json";
import { arraySql, type JsonWriter } from "./list";
import { HOLE, INSTANCE_KEY, RESOLVED, VARIANT, VARIANT_KEY } from "../../../engine/read/marks";
import { orderSql, sliceSql } from "./order";
import { scanOf } from "./scan";
import { ourColumn, type SqlRow, TableRow } from "./table";
import { DEPTH, PATH } from "./walk";
import { errorMarkerSql } from "../values/unfinished";
import { sqlFormOf } from "../values/sql-form";

type Pieces = (string | Sql)[];

/** Writes the SQL that builds an output's JSON text. */
export class OutputSql implements JsonWriter {
  constructor(
    readonly budget: Budget,
    /** The nearest one around the output. */
    private readonly connection?: ConnectionSql,
  ) {}

  json(output: Output, row: SqlRow): Sql {
    const pieces = this.#pieces(output, row);
    const [only] = pieces;
    if (pieces.length === 1 && typeof only === "object") return only;
    return output.kind === "row" || row.depth === 0 ? this.#wide(pieces, row) : concat(pieces);
  }

  #wide(pieces: Pieces, { depth }: SqlRow): Sql {
    return concat(pieces, (part) => countingPart(this.budget, depth, part));
  }

  /** Constant text is kept apart, so that a whole object takes one concatenation. */
  #pieces(output: Output, row: SqlRow): Pieces {
    switch (output.kind) {
      case "constant":
        return [JSON.stringify(output.value)];
      case "failed":
        return ["null"];
      case "resolved":
        return [`${RESOLVED}${output.index}${RESOLVED}`];
      case "value":
      case "one":
        return [orNull(this.#nullable(output, row))];
      case "required":
        return [sql`coalesce(${this.#nullable(output.output, row)}, ${errorMarkerSql("missing")})`];
      case "guarded":
        return [
          sql`CASE WHEN ${holds(output.when, row)} THEN ${this.json(output.output, row)} ELSE ${errorMarkerSql("forbidden")} END`,
        ];
      case "object":
        return ["{", ...separated(this.#entries(output.entries, row), ","), "}"];
      case "row":
        return this.#row(output, row);
      case "list":
        return [this.#list(output, row)];
      case "aggregate": {
        const scan = scanOf(output.rows, row);
        return [scan.around(sql`(SELECT ${this.json(output.object, scan.row)} ${scan.from} GROUP BY ())`)];
      }
      case "values": {
        const json = this.json(output.item, row);
        // Lists are also built for groups that are then left out, so there it is the bytes of all items that count.
        const item = output.grouped
          ? countingPart({ ...this.budget, rows: Infinity }, row.depth, json)
          : countingItem(this.budget, countingPart(this.budget, row.depth, json));
        const joined = sql`string_agg(${item}, ','${orderSql(output.order, row)})`;
        return [countingRows(this.budget, 1, concat(["[", joined, "]"]), "[]")];
      }
      case "groups":
        return [groupsSql(this, output, row)];
      case "connection": {
        const connection = new ConnectionSql(output, row);
        return [connection.whole(new OutputSql(this.budget, connection))];
      }
      case "page":
        return [defined(this.connection, "a connection").items(this, output.item)];
      case "pageFact":
        return [defined(this.connection, "a connection").fact(output.fact)];
      case "stage":
        return [`${HOLE}${output.index}`, textsJson(output.stage.walk.key.map((key) => valueSql(key, row))), HOLE];
    }
  }

  #nullable(output: Output, row: SqlRow): Sql {
    if (output.kind === "value") return valueJson(output, row);
    if (output.kind !== "one") return this.json(output, row);
    const scan = scanOf(output.rows, row);
    scan.row.single = row.single ?? false;
    // A view, or a link without a constraint, may have twins.
    return sql`(SELECT ${this.json(output.row, scan.row)} ${scan.from} LIMIT 1)`;
  }

  #entries(entries: readonly Entry[], row: SqlRow, shared: readonly Output[] = []): Pieces[] {
    return entries.map(({ key, output }) => [
      `"${key}":`,
      ...(shared.includes(output) ? [SHARED] : this.#pieces(output, row)),
    ]);
  }

  #row({ entity, shapes }: RowOutput, row: SqlRow): Pieces {
    const [only] = shapes;
    if (only?.entity === entity) return ["{", ...this.#shape(only, row), "}"];
    if (!only) return [errorMarkerSql("unknownVariant")];
    const isKnown = holds(anyOf(shapes.map(({ when }) => when)), row);
    const json = this.#wide(this.#variants(shapes, sharedOutputs(shapes), row), row);
    return [sql`CASE WHEN ${isKnown} THEN ${json} ELSE ${errorMarkerSql("unknownVariant")} END`];
  }

  /** Each shared output is written once. The text before, between and after them is chosen by the row's variant. */
  #variants(shapes: readonly RowShape[], shared: readonly Output[], row: SqlRow): Pieces {
    const choices = [...shared, undefined].map((): Sql[] => []);
    shapes.forEach((shape, index) => {
      const fields = this.#shape(shape, row, shared);
      const tag = `${VARIANT}"${VARIANT_KEY}":${index}${fields.length > 0 ? "," : ""}${VARIANT}`;
      splitAt(["{", tag, ...fields, "}"], SHARED).forEach((stretch, place) => {
        choices[place]?.push(sql`WHEN ${holds(shape.when, row)} THEN ${this.#wide(stretch, row)}`);
      });
    });
    return choices.flatMap((cases, place) => {
      const output = shared[place];
      return [sql`CASE ${join(cases, " ")} END`, ...(output ? this.#pieces(output, row) : [])];
    });
  }

  #shape({ entries, instance }: RowShape, row: SqlRow, shared: readonly Output[] = []): Pieces {
    const fields = separated(this.#entries(entries, row, shared), ",");
    if (!instance) return fields;
    const texts = separated<string | Sql>(
      instance.map((field) => [instanceText(field, row)]),
      ",",
    );
    return [`${RESOLVED}"${INSTANCE_KEY}":[`, ...texts, `]${fields.length > 0 ? "," : ""}${RESOLVED}`, ...fields];
  }

  #list({ rows, order, slice, item }: ListOutput, outer: SqlRow): Sql {
    const depthFirst = order.by === "path" ? { ...order, tooDeep: this.json(order.staged, outer) } : undefined;
    // With a limit, many nodes may each want a little of one large subtree, which the stage walks only once.
    if (depthFirst && slice.limit !== undefined && !outer.single) return depthFirst.tooDeep;
    const { row, from, around } = scanOf(rows, outer, depthFirst);
    const walkOrder = order.by === "path" ? ourColumn(row, PATH) : sql`${ourColumn(row, DEPTH)} DESC`;
    const ordered = order.by === "terms" ? orderSql(order.terms, row) : sql` ORDER BY ${walkOrder}`;
    const picked = sql`SELECT ${row.columns()} ${from}${ordered}${sliceSql(slice, this.budget.rows)}`;
    return around(arraySql(this, item, row, sql`FROM (${picked}) ${row.alias}`));
  }
}

/** Stands where a shared output goes. */
const SHARED = sql``;

/** The outputs that all shapes have. The planner shares only those that come in one order. */
function sharedOutputs([first, ...others]: readonly RowShape[]): Output[] {
  const outputs = first?.entries.map(({ output }) => output) ?? [];
  if (others.length === 0) return [];
  return outputs.filter((output) => others.every(({ entries }) => entries.some((entry) => entry.output === output)));
}

function splitAt(pieces: Pieces, mark: Sql): Pieces[] {
  const stretches: Pieces[] = [[]];
  for (const piece of pieces) {
    if (piece === mark) stretches.push([]);
    else stretches.at(-1)?.push(piece);
  }
  return stretches;
}

function valueJson({ value, sealed }: ValueOutput, row: SqlRow): Sql {
  if (sealed) return unfinished(valueSql(value, row));
  const isWhole = value.kind === "field" && value.visible === ALWAYS && value.keys.length === 0;
  return isWhole && row instanceof TableRow
    ? sqlFormOf(value.form).storedJson(row.stored(value.field))
    : sqlFormOf(value.form).json(valueSql(value, row));
}

/** `false` stands for a value that the viewer may not read. */
function instanceText(field: FieldExpression, row: SqlRow): Sql {
  // Only JavaScript can take keys out of an encrypted value, so it gets their names after the text.
  const text =
    field.field.encrypted && field.keys.length > 0
      ? sql`to_json(array_prepend((${row.read(field)})::text, ${hiddenKeysSql(field, row)}))::text`
      : orNull(sql`to_json((${valueSql({ ...field, visible: ALWAYS }, row)})::text)::text`);
  return field.visible === ALWAYS
    ? text
    : sql`CASE WHEN ${holds(field.visible, row)} THEN ${text} ELSE ${literal("false")} END`;
}
