import { SCALAR_NAMES } from "../../scalars/names";
import { ROOT_TYPE_NAMES } from "../api-names";
import type { Declaration, Declarations } from "../declarations";
import { locationSuffix, type Report } from "../report";

const RESERVED_TYPE_NAMES = new Set<string>([...SCALAR_NAMES, ...ROOT_TYPE_NAMES]);

/** Reports and drops what is declared twice, so that later steps can look declarations up by name. */
export function distinctDeclarations(declarations: Declarations, report: Report): Declarations {
  function distinct<T extends Declaration>(all: readonly T[], prefix: string, seen: Map<string, Declaration>): T[] {
    return all.filter((declaration) => {
      const first = seen.get(declaration.name);
      if (first) {
        const message = `${prefix}${declaration.name} is already declared${locationSuffix(first)}.`;
        report.add(declaration, message, "Rename or remove one of the two.");
      } else seen.set(declaration.name, declaration);
      return !first;
    });
  }

  const typeNames = new Map((declarations.plainTypes ?? []).map(({ name }) => [name, { name, directives: [] }]));
  const named = <T extends Declaration>(all: readonly T[]): T[] =>
    distinct(all, "", typeNames).filter((declaration) => {
      if (!RESERVED_TYPE_NAMES.has(declaration.name)) return true;
      const hint = "Rename it. On a type, @entity(table:) keeps the name of its table.";
      report.add(declaration, `${declaration.name} is the name of a built-in type.`, hint);
      return false;
    });

  return {
    ...declarations,
    scalars: named(declarations.scalars),
    enums: named(declarations.enums).map((each) => ({
      ...each,
      values: distinct(each.values, `${each.name}.`, new Map()),
    })),
    types: named(declarations.types).map((each) => ({
      ...each,
      fields: distinct(each.fields, `${each.name}.`, new Map()),
    })),
  };
}
