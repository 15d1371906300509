import type {
  CheckLayout,
  Constraint,
  ForeignKey,
  IndexLayout,
  KeyLayout,
  TableLayout,
} from "../../../../engine/migrate/layout/layout";
import { columnsIn, linkSignature } from "../../../../engine/migrate/layout/signature";
import { plainColumns, type CatalogueForeignKey, type CatalogueRelation } from "./catalogue";
import type { Observer } from "./observer";

/** The expected constraints that the table has. One that has another name there counts as adopted. */
export async function observeConstraints(
  expected: TableLayout,
  relation: CatalogueRelation,
  observer: Observer,
): Promise<Constraint[]> {
  const observed: Constraint[] = [];
  for (const constraint of expected.constraints) {
    const names =
      constraint.kind === "check"
        ? await checksLike(constraint, relation, observer)
        : constraint.kind === "foreign key"
          ? foreignKeysLike(constraint, relation, observer)
          : indexesLike(constraint, relation);
    const [other] = names;
    if (names.includes(constraint.name)) observed.push(constraint);
    else if (other !== undefined) observed.push({ ...constraint, name: other, adopted: true });
  }
  return observed;
}

function indexesLike(expected: KeyLayout | IndexLayout, { indexes }: CatalogueRelation): string[] {
  const like = indexes.filter((index) => {
    const columns = plainColumns(index);
    if (!columns) return false;
    if (expected.kind !== "index") {
      const sameColumns = JSON.stringify(columns.toSorted()) === JSON.stringify(expected.columns.toSorted());
      // A model may take a unique key of an adopted table for its primary one, and the other way round.
      return index.unique && sameColumns && (expected.adopted ?? index.primary === (expected.kind === "primary key"));
    }
    const starts = expected.columns.every(
      (column, position) =>
        column === columns[position] && index.descending[position] === (expected.descending?.includes(column) ?? false),
    );
    return starts && (expected.adopted ?? (columns.length === expected.columns.length && !index.unique));
  });
  return like.map(({ name }) => name);
}

const ON_DELETE: Record<CatalogueForeignKey["onDelete"], ForeignKey["onDelete"]> = {
  "NO ACTION": "RESTRICT",
  RESTRICT: "RESTRICT",
  "SET DEFAULT": "RESTRICT",
  CASCADE: "CASCADE",
  "SET NULL": "SET_NULL",
};

function foreignKeysLike(expected: ForeignKey, { foreignKeys }: CatalogueRelation, { fullName }: Observer): string[] {
  const link = ({ columns, references }: Pick<ForeignKey, "columns" | "references">): string =>
    linkSignature({ ...expected, columns, references });
  return foreignKeys
    .filter((key) => fullName(key.target) === fullName(expected.target) && link(key) === link(expected))
    .filter((key) => ON_DELETE[key.onDelete] === expected.onDelete)
    .map(({ name }) => name);
}

async function checksLike(
  expected: CheckLayout,
  { checks, columns }: CatalogueRelation,
  { same }: Observer,
): Promise<string[]> {
  const used = (check: CheckLayout): string =>
    String(columns.filter(({ name }) => columnsIn(check).includes(name)).map(({ name }) => name));
  const candidates = checks.filter(
    ({ name, sql }) => name === expected.name || used({ ...expected, sql }) === used(expected),
  );
  for (const { name, sql } of candidates.toSorted(
    (a, b) => Number(b.name === expected.name) - Number(a.name === expected.name),
  )) {
    if (await same("boolean", expected.sql, sql)) return [name];
  }
  return [];
}
