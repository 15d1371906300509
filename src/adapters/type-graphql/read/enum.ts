import type { EnumDeclaration } from "../../../core/model/declarations";
import { lineage } from "../classes";
import { optionsOf } from "../decorator";
import { directive, withOptions } from "../directives";
import { enumMembers, readEnum } from "./generated";
import { columnNameOf, type Reading } from "./property";
import { tableNameOf } from "./table";

/** An enum is stored as its members' values, in the way that its first column says. */
export function readOwnEnum(type: Parameters<typeof readEnum>[0], reading: Reading): EnumDeclaration {
  const { catalog } = reading;
  const { orm } = catalog.registry;
  const column = orm.columns.find(
    ({ target, propertyName, options }) =>
      (options.enum ?? catalog.fieldsOf(target).get(propertyName)?.getType()) === type.enumObj,
  );
  const members = new Map(enumMembers(type.enumObj));
  const numeric = [...members.values()].some((value) => typeof value === "number");
  const native = column === undefined ? !numeric : String(column.options.type).endsWith("enum");
  const location = column && reading.locate(column.target as object, column.propertyName);
  if (native && numeric) {
    const message = `${type.name} has numbers for values, which a PostgreSQL enum cannot hold.`;
    reading.problems.push({ location, message, hint: 'Give its members strings, or its column { type: "int" }.' });
  }
  const table = orm.tables.find(({ target }) => lineage(target).some((owner) => owner === column?.target));
  const implied = table && column && `${tableNameOf(table)}_${columnNameOf(column).toLowerCase()}_enum`;
  const storage = native
    ? { as: "NATIVE", name: column?.options.enumName ?? implied }
    : { as: numeric ? "INT" : "TEXT" };
  const declared = readEnum(type);
  return {
    ...declared,
    location,
    directives: withOptions([directive("storage", storage)], optionsOf(type.enumObj)),
    values: declared.values.map((value) => ({
      ...value,
      location,
      directives: [
        directive("value", { is: members.get(value.name) }),
        ...value.directives.filter(({ name }) => name !== "value"),
      ],
    })),
  };
}
