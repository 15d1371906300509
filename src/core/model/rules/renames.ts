import type { Described } from "../model";
import { placeOf } from "../report";
import type { RuleContext } from "./rule";

/** The data under an earlier name can go to only one new name. */
export function distinctRenames({ model: { entities, enums }, report }: RuleContext): void {
  const scopes: (readonly Described[])[] = [
    [...entities.filter(({ internal }) => !internal), ...enums],
    ...entities.map(({ fields, relations }) => [...fields.filter(({ addedBy }) => !addedBy), ...relations]),
    ...enums.map(({ values }) => values),
  ];
  for (const scope of scopes) {
    const heirs = new Map<string, Described>();
    for (const part of scope) {
      if (part.renamedFrom === undefined) continue;
      const other = heirs.get(part.renamedFrom);
      heirs.set(part.renamedFrom, part);
      if (!other) continue;
      const message = `${part.name} and ${other.name}${placeOf(other)} are both renamed from ${part.renamedFrom}.`;
      report.add(part, message, "Keep @renamed on the one that takes over the data.");
    }
  }
}
