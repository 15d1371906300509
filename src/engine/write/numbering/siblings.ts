// Which rows a move takes for one group. A `SET_NULL` link to a deleted row keeps its value but reads as null, so the
// rows that have one are ordered among those that have no link, as clients see them.

import { getOrCreate } from "../../../core/common/util";
import { allOf, ALWAYS, and, type Condition, not } from "../../plan/condition";
import { notCleared, readsAsNull } from "../../plan/expressions";
import type { Ordering } from "../entity-info";
import type { WriteScope } from "../scope";
import { keyColumns, type Keys, type Text } from "../writer";

export interface Siblings {
  readonly group: Keys;
  readonly where: Condition;
}

export function storedSiblings({ group }: Ordering, texts: readonly Text[]): Siblings {
  return { group: keyColumns(group, [texts]), where: ALWAYS };
}

/** Kept for each set of fields, since statements are cached by the identity of their conditions. */
const conditions = new WeakMap<Ordering, Map<string, { all: Condition; cleared: Condition }>>();

/** The rows whose fields read as `texts`. No index has those in order, so it is the stored group unless the two differ. */
export async function siblingsAsRead(scope: WriteScope, ordering: Ordering, texts: readonly Text[]): Promise<Siblings> {
  const { forms, writer } = scope;
  const { field: position, group: fields } = ordering;
  const links = fields.filter((field, index) => texts[index] === null && notCleared(forms, field) !== ALWAYS);
  let siblings = storedSiblings(ordering, texts);
  if (links.length === 0) return siblings;

  const byLinks = getOrCreate(conditions, ordering, () => new Map());
  const { all, cleared } = getOrCreate(byLinks, links.map(({ name }) => name).join(), () => {
    const areNull = allOf(links.map((field) => readsAsNull(forms, field)));
    const isCleared = not(allOf(links.map((field) => notCleared(forms, field))));
    return { all: areNull, cleared: links.length > 1 ? and(areNull, isCleared) : isCleared };
  });
  const group = siblings.group.filter(({ field }) => !links.includes(field));
  await writer.run([
    {
      plan: { kind: "siblings", entity: position.entity, position, group, where: cleared, visible: ALWAYS },
      onResult({ rows }) {
        if (rows.length > 0) siblings = { group, where: all };
      },
    },
  ]);
  return siblings;
}
