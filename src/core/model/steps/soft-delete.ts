// `@softDelete`: which entities keep their deleted rows, and what that does to their keys and indexes.

import { Directives } from "../directives/directives";
import { sameFields } from "../fields";
import type { Entity, Key, SqlTemplate } from "../model";
import { ownersOf, UNNAMED, type Build, type Draft, type ResolvedMember } from "./draft";
import { buildField } from "./fields";

/** The usual name of the declared field, so that declaring it later keeps the column and its values. */
const ADDED_NAME = "deletedAt";

/** Sets `Entity.softDelete`. It runs once the relations exist, and before the members are listed. */
export function buildSoftDeletes(build: Build): void {
  const drafts = [...build.drafts.values()];
  for (const { entity, members, fields } of drafts) {
    const field = [...fields.values()].find(({ name }) => members.get(name)?.directives.has("softDelete"));
    if (!field) continue;
    field.readOnly = true;
    entity.softDelete = field;
    entity.restorable = true;
  }
  const seen = new Set<Draft>();
  const follows = (draft: Draft) => !draft.entity.softDelete && !seen.has(draft.base ?? draft) && parentOf(draft);
  for (let draft = drafts.find(follows); draft; draft = drafts.find(follows)) {
    const base = draft.base ?? draft;
    seen.add(base);
    const table = drafts.filter((other) => (other.base ?? other) === base);
    const parent = parentOf(draft);
    if (parent && canFollow(table, draft, parent, build)) for (const each of table) addField(each, build);
  }
}

/** An entity that keeps its deleted rows, and whose deletes cascade to this one. */
function parentOf(draft: Draft): Entity | undefined {
  if (draft.entity.retired || draft.entity.readOnly) return undefined;
  return ownersOf(draft).find(
    ({ onDelete, target, retired }) => onDelete === "CASCADE" && target.softDelete && !retired,
  )?.target;
}

function canFollow(table: readonly Draft[], { entity }: Draft, parent: Entity, { report }: Build): boolean {
  const cause = `${entity.name} rows are deleted with their ${parent.name}, and need a field to record that`;
  const taken = table.flatMap(({ members }) => members.get(ADDED_NAME) ?? [])[0];
  if (taken) {
    report.add(
      taken,
      `${cause}, but the name ${ADDED_NAME} is taken.`,
      "Mark a field with @softDelete, or rename this.",
    );
  } else if (!entity.migrate || entity.view) {
    report.add(entity, `${cause}, which no migration can add.`, "Add a column, and mark its field with @softDelete.");
  }
  return !taken && entity.migrate && !entity.view;
}

function addField(draft: Draft, build: Build): void {
  const { entity, members, fields } = draft;
  const member: ResolvedMember = {
    name: ADDED_NAME,
    subject: `${(draft.base ?? draft).entity.name}.${ADDED_NAME}`,
    type: { name: "DateTime", required: false, list: false, nullableItems: false },
    directives: new Directives([
      { name: "hidden", args: {} },
      { name: "readOnly", args: {} },
    ]),
    location: entity.location,
  };
  const field = buildField(draft, member, { kind: "scalar", base: "DateTime" }, build);
  members.set(ADDED_NAME, member);
  fields.set(ADDED_NAME, field);
  entity.softDelete = field;
}

/** Makes unique keys count only the rows that are not deleted, and indexes the deleted ones. */
export function applySoftDeletes(drafts: readonly Draft[]): void {
  const links = drafts.flatMap(ownersOf);
  for (const { entity } of drafts) {
    const field = entity.softDelete;
    if (field?.source.kind !== "column" || entity.readOnly) continue;
    const isNotDeleted: SqlTemplate = [{ reference: field }, " IS NULL"];
    // No database can defer a partial key, or let a foreign key refer to one.
    const staysWhole = ({ fields, deferred }: Key): boolean =>
      deferred ??
      links.some(
        ({ target: { table }, references }) =>
          table.name === entity.table.name && table.schema === entity.table.schema && sameFields(references, fields),
      );
    entity.uniqueKeys = entity.uniqueKeys.map((key) => (staysWhole(key) ? key : { ...key, where: isNotDeleted }));
    entity.partialKeys = entity.partialKeys.map((key) => ({
      ...key,
      // The line break ends any `--` comment in the user's SQL.
      where: ["(", ...(key.where ?? []), "\n) AND ", ...isNotDeleted],
    }));
    if (!entity.restorable || entity.indexes.some(({ parts }) => parts[0]?.field === field)) continue;
    const where = [{ reference: field }, " IS NOT NULL"];
    entity.indexes = [...entity.indexes, { name: UNNAMED, parts: [{ field, descending: false }], where }];
  }
}
