import { mark, type ColumnLayout } from "../../../../engine/migrate/layout/layout";
import { qualified } from "../../../../engine/migrate/layout/text";
import { isOf, parseType, type SqlType, type TypeFamily } from "../../../../engine/migrate/layout/types";
import type { CatalogueColumn, CatalogueRelation } from "./catalogue";
import type { Observer } from "./observer";

export async function observeColumn(
  expected: ColumnLayout,
  found: CatalogueColumn,
  relation: CatalogueRelation,
  observer: Observer,
): Promise<ColumnLayout> {
  const typed = hasType(expected, found, observer);
  // Of an adopted column it is enough that it does what the model relies on.
  const agreed = async (wanted: string | undefined, actual: string | undefined): Promise<string | undefined> => {
    if (wanted === undefined || actual === undefined) return actual;
    return expected.adopted || (await observer.same(found.type, wanted, actual)) ? wanted : actual;
  };
  const numbered = found.identity !== undefined || found.default?.startsWith("nextval(");
  const filled = numbered || found.default !== undefined || found.generated !== undefined;
  const observed: ColumnLayout = {
    ...expected,
    type: typed ? expected.type : found.type,
    enum: typed ? expected.enum : undefined,
    notNull: mark(found.notNull),
    default: expected.identity && numbered ? undefined : await agreed(expected.default, found.default),
    identity: mark(expected.identity ? numbered : found.identity),
    generated: await agreed(expected.generated, found.generated),
  };
  if (!expected.adopted)
    return expected.filledByDatabase ? { ...observed, default: undefined, identity: undefined } : observed;

  const triggered = relation.fillsOnInsert;
  return {
    ...observed,
    views: found.views,
    filledByDatabase: mark(expected.filledByDatabase ?? filled),
    // The catalogue cannot tell that a view's, or a generated, column is never null.
    notNull:
      relation.kind.endsWith("view") || found.generated !== undefined || (found.notNull && (filled || triggered))
        ? expected.notNull
        : observed.notNull,
    default: expected.default,
    identity: mark(expected.identity && (filled || triggered)),
    generated: expected.generated && observed.generated,
  };
}

function hasType(expected: ColumnLayout, found: CatalogueColumn, { enums, fullName }: Observer): boolean {
  const [wanted, actual] = [parseType(expected.type), parseType(found.type)];
  const native = expected.secret ? undefined : enums.find(({ modelName }) => modelName === expected.enum)?.type;
  if (native)
    return wanted.array === actual.array && found.enum !== undefined && qualified(found.enum) === fullName(native);
  if ([found.type, found.declaredType].some((type) => plainName(type) === plainName(expected.type))) return true;
  return expected.adopted === true && wanted.array === actual.array && servesAs(actual, wanted);
}

/** An extension's type may be spelled with or without its schema. */
function plainName(type: string): string {
  return type
    .replaceAll('"', "")
    .replace(/^[^.(]+\./, "")
    .toLowerCase();
}

const ALIKE: readonly TypeFamily[] = ["text", "exact", "float", "json"];

/** A model that states no size fits a column of any size of its kind. */
function servesAs(actual: SqlType, wanted: SqlType): boolean {
  if (wanted.modifiers.length > 0) return false;
  if (wanted.base === actual.base) return true;
  const fractions = (type: SqlType): boolean => ["numeric", "money"].includes(type.base);
  return (
    ALIKE.some((family) => isOf(family, actual) && isOf(family, wanted)) && fractions(actual) === fractions(wanted)
  );
}
