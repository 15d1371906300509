import { postgresMigrations as dialect } from "../../../src/databases/postgres/schema/migrations";
import { diff } from "../../../src/engine/migrate/diff";
import type { DiffOptions } from "../../../src/engine/migrate/diff/match";
import { EMPTY_LAYOUT } from "../../../src/engine/migrate/layout/layout";
import { layoutOf } from "../../../src/engine/migrate/layout/of-model";
import { modelOf } from "./workbench";

const { syntax } = dialect;
const item = (fields: string, directives = "") => `type Item @entity ${directives} { id: Int! ${fields} }`;

function change(from: string, to: string, options: Partial<DiffOptions> = {}) {
  const { layout } = diff(EMPTY_LAYOUT, layoutOf(modelOf(from), syntax), { syntax });
  return diff(layout, layoutOf(modelOf(to), syntax), { syntax, ...options });
}

describe("the diff", () => {
  test("creates all tables before their foreign keys", () => {
    const { operations } = change(
      item(""),
      `${item("")} type A @entity { id: Int! b: B } type B @entity { id: Int! item: Item }`,
    );
    expect(operations).toMatchObject([
      { kind: "createTable", table: { name: "a" } },
      { kind: "createTable", table: { name: "b" } },
      { kind: "addConstraint", table: { name: "a" }, constraint: { kind: "foreign key", target: { name: "b" } } },
      { kind: "addConstraint", table: { name: "b" }, constraint: { kind: "foreign key", target: { name: "item" } } },
    ]);
  });

  test("adds a required column as nullable, fills it, and then requires it", () => {
    expect(change(item(""), item('size: Int! @backfill(sql: "{id} * 2")')).operations).toMatchObject([
      { kind: "addColumn", column: { name: "size", notNull: undefined } },
      { kind: "backfill", backfill: { sql: '"id" * 2' }, failIfRounded: expect.stringContaining("item.size") },
      { kind: "setNotNull", column: { name: "size" }, breaking: true },
    ]);
  });

  test("tells a widening from a conversion, and gives the column before and after", () => {
    const price = (precision: number) => item(`price: Decimal @column(precision: ${precision}, scale: 2)`);
    expect(change(price(12), price(14)).operations).toMatchObject([
      { kind: "widenColumn", before: { type: "numeric(12,2)" }, after: { type: "numeric(14,2)" } },
    ]);
    expect(change(price(14), price(12)).operations).toMatchObject([{ kind: "convertColumn", breaking: true }]);
  });

  test("swaps two columns by way of temporary names", () => {
    const swapped = item('a: Int @renamed(from: "b") b: Int @renamed(from: "a")');
    expect(change(item("a: Int b: Int"), swapped).operations).toMatchObject([
      { kind: "renameColumn", from: "b", to: "espalier_renaming_1" },
      { kind: "renameColumn", from: "a", to: "espalier_renaming_2" },
      { kind: "renameColumn", from: "espalier_renaming_1", to: "a" },
      { kind: "renameColumn", from: "espalier_renaming_2", to: "b" },
    ]);
  });

  test("keeps a removed field's column, unless it is asked to drop it", () => {
    const [before, after] = [item("a: Int!", "@audited"), item("", "@audited")];
    const triggers = { kind: "setAuditTriggers", record: { key: ["id"], columns: ["id"], secrets: [] } };
    expect(change(before, after).operations).toMatchObject([{ kind: "dropNotNull" }, triggers]);
    expect(change(before, after, { drop: ["item.a"] }).operations).toMatchObject([
      triggers,
      { kind: "dropColumn", column: { name: "a" }, hasHistory: true, breaking: true },
    ]);
  });

  test("maps each enum value when the storage changes, as plain data", () => {
    const { operations } = change(
      `enum Size { S M } ${item("size: Size")}`,
      `enum Size @storage(as: INT) { S @value(is: 1) M @value(is: 2) } ${item("size: Size")}`,
    );
    const enumValues = [
      { from: "S", to: "1" },
      { from: "M", to: "2" },
    ];
    expect(operations).toMatchObject([
      { kind: "renameEnum", from: { name: "size" } },
      { kind: "convertColumn", conversion: { fromNativeEnum: true, enumValues } },
      { kind: "addConstraint", constraint: { kind: "check" } },
      { kind: "dropEnum", unlessUsed: false },
    ]);
    expect(JSON.parse(JSON.stringify(operations))).toEqual(operations);
  });
});

describe("PostgreSQL's rendering of a new enum value", () => {
  const before = `enum Size { S M } ${item("size: Size other: Size text: String")}`;
  const render = (fields: string) => dialect.render(change(before, `enum Size { S M L } ${item(fields)}`));

  test.each([
    ["a default", "size: Size @default(value: L) other: Size text: String"],
    ["a list's default", "size: Size other: Size text: String all: [Size!] @default(value: [S, L])"],
    ["a check", `size: Size @check(sql: "{size} <> 'L'") other: Size text: String`],
    ["a backfill", 'size: Size! @backfill(sql: "chr(76)::size") other: Size text: String'],
    ["a conversion", "size: Size other: Size text: Size"],
    ["a change to a list", "size: [Size!] other: Size text: String"],
  ])("commits it first if %s may use it", (_, fields) => {
    const [first, ...others] = render(fields);
    expect(first).toMatchObject([{ mustCommit: true, operations: [{ kind: "addEnumValue", value: "L" }] }]);
    expect(others).toHaveLength(1);
  });

  test("needs one transaction if the value occurs only in a keyword or a name", () => {
    expect(render('size: Size other: Size text: String added: Int @column(name: "L")')).toHaveLength(1);
  });
});
