import { quoteName, quoteText } from "../../sql";
import type { QualifiedName } from "../../../../core/model/model";
import type { Changes } from "../../../../engine/migrate/diff/changes";
import { pairValues } from "../../../../engine/migrate/diff/pair-enums";
import { staysInPlace, type EnumChanges } from "../../../../engine/migrate/diff/retype";
import type { Enum } from "../../../../engine/migrate/layout/layout";
import { doBlock, qualified, shown } from "../../../../engine/migrate/layout/text";
import { renameSteps, type Step } from "./step";

/** Native types only: the other storages are a matter of their columns. */
export function enumSteps({ enums, removedEnums }: Changes): Step[] {
  return enums.pairs.flatMap((pair, index) => {
    const { before, after } = pair;
    if (removedEnums.includes(after)) return after.type && !after.adopted ? retire(after.type, index, enums) : [];
    if (before?.type && staysInPlace(pair, enums)) return labelSteps(before.type, before, after, enums);
    return [...(before?.type ? setAside(before.type, index) : []), ...(after.type ? [create(after.type, after)] : [])];
  });
}

function createEnumSql(type: QualifiedName, labels: readonly string[]): string {
  return `CREATE TYPE ${qualified(type)} AS ENUM (${labels.map(quoteText).join(", ")});`;
}

function create(type: QualifiedName, { values }: Enum): Step {
  const sql = createEnumSql(
    type,
    values.map(({ stored }) => stored),
  );
  return { phase: "createTypes", says: `Create the enum type ${shown(type)}`, sql };
}

/** Its name may be needed at once, but it can go only after its columns have been converted. */
function setAside(type: QualifiedName, index: number): Step[] {
  const aside = { schema: type.schema, name: `espalier_replaced_${index + 1}` };
  return [
    {
      phase: "makeWay",
      says: `Move the old enum type ${shown(type)} aside`,
      sql: `ALTER TYPE ${qualified(type)} RENAME TO ${quoteName(aside.name)};`,
      breaks: true,
    },
    { phase: "dropTypes", says: `Drop the old enum type ${shown(type)}`, sql: `DROP TYPE ${qualified(aside)};` },
  ];
}

function retire(type: QualifiedName, index: number, { pairs }: EnumChanges): Step[] {
  const wanted = pairs.some(({ after }) => !after.unmapped && after.type && qualified(after.type) === qualified(type));
  if (wanted) return setAside(type, index);
  const sql = doBlock([`DROP TYPE ${qualified(type)};`], { handler: "WHEN dependent_objects_still_exist THEN NULL;" });
  return [{ phase: "dropTypes", says: `Drop the enum type ${shown(type)}, unless something else uses it`, sql }];
}

function labelSteps(type: QualifiedName, before: Enum, after: Enum, { options }: EnumChanges): Step[] {
  const values = pairValues(before, after, options);
  const renames = [...values]
    .map(([old, next]) => ({ from: old.stored, to: next.stored }))
    .filter(({ from, to }) => from !== to);
  const steps = renameSteps(renames, (rename, from, to) => ({
    phase: "enumLabels",
    says: `Rename the value ${rename.from} of ${shown(type)} to ${rename.to}`,
    sql: `ALTER TYPE ${qualified(type)} RENAME VALUE ${quoteText(from)} TO ${quoteText(to)};`,
    breaks: true,
  }));
  const present = new Set(values.values());
  after.values.forEach((value, index) => {
    if (present.has(value)) return;
    const next = after.values.slice(index).find((each) => present.has(each));
    steps.push({
      phase: "enumLabels",
      says: `Add the value ${value.stored} to ${shown(type)}`,
      sql: `ALTER TYPE ${qualified(type)} ADD VALUE IF NOT EXISTS ${quoteText(value.stored)}${next ? ` BEFORE ${quoteText(next.stored)}` : ""};`,
      addsLabel: { type: after.modelName, label: value.stored },
    });
  });
  return steps;
}
