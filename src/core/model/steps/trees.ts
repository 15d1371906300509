import { Directives } from "../directives/directives";
import type { Field } from "../model";
import type { Located, Report } from "../report";
import { fieldNamed, subjectOf, type Draft } from "./draft";

export function treeNames({ resolved }: Draft): { parent: string; children: string } | undefined {
  const use = resolved.directives.get("tree");
  return use && { parent: use.parent ?? "parent", children: use.children ?? "children" };
}

/** Adds the parent and children fields that a `@tree` omits, unless the type seems to have them under other names. */
export function addTreeMembers(draft: Draft, report: Report): void {
  const use = draft.resolved.directives.get("tree");
  const names = treeNames(draft);
  if (!use || !names || use.hasBadArgument) return;
  const { members, base } = draft;
  const node = base?.resolved.directives.has("tree") ? base : draft;

  for (const role of ["parent", "children"] as const) {
    const name = names[role];
    if (members.has(name)) continue;
    const list = role === "children";
    const lookalike = [...node.members.values()].find(({ type, directives }) => {
      const hasOpposite = list && directives.has("relation");
      return type.name === node.entity.name && type.list === list && !hasOpposite;
    });
    if (lookalike && lookalike.name !== name) {
      const hint = `Did you mean @tree(${role}: "${lookalike.name}")? If not, declare "${name}".`;
      report.add(use, `${node.entity.name} has no field "${name}".`, hint);
      return;
    }
    members.set(name, {
      name,
      subject: `${node.entity.name}.${name}`,
      type: { name: node.entity.name, required: list, list, nullableItems: false },
      directives: new Directives(),
      location: use.location,
    });
  }
}

export function buildTree(draft: Draft, report: Report): void {
  const use = draft.resolved.directives.get("tree");
  const names = treeNames(draft);
  if (!use || !names) return;
  const { entity, base } = draft;
  const node = base?.resolved.directives.has("tree") ? base.entity : entity;

  const fits = (name: string, list: boolean): boolean => {
    const member = draft.members.get(name);
    if (!member || (member.type.name === node.name && member.type.list === list && (list || !member.type.required))) {
      return member !== undefined;
    }
    const [what, type] = list ? ["children", `[${node.name}!]!`] : ["parent, which a root lacks", node.name];
    report.add(member, `${member.subject} cannot be the tree's ${what}.`, `Write ${name}: ${type}.`);
    return false;
  };
  const haveRightTypes = [fits(names.parent, false), fits(names.children, true)].every(Boolean);
  const position = use.position === undefined ? undefined : positionField(draft, use.position, use, report);
  const [parent, children] = [draft.relations.get(names.parent), draft.relations.get(names.children)];
  if (!haveRightTypes || !parent || !children) return;

  if (parent.kind !== "owner" || children.kind !== "inverse" || children.owner.name !== parent.name) {
    const message = `The tree's ${names.children} and ${names.parent} are not opposite each other.`;
    report.add(use, message, `Remove @relation(inverse:) and through from them, or name other fields in @tree.`);
  } else if (parent.fields.every((field) => field.required)) {
    report.add(parent, `${subjectOf(draft, parent.name)} has a required link, which a root lacks.`, 'Remove its "!".');
  } else {
    entity.tree = { parent, children, position };
  }
}

function positionField(draft: Draft, name: string, at: Located, report: Report): Field | undefined {
  const field = fieldNamed(draft, name, at, report);
  if (!field) return undefined;
  const isInt = field.type.kind === "scalar" && field.type.base === "Int" && !field.list;
  const isPlain = field.source.kind === "column" && !field.source.generated && !field.encrypted && !field.role;
  if (isInt && isPlain && !field.addedBy) return field;
  report.add(at, `${subjectOf(draft, name)} cannot be the tree's position.`, "Name a plain Int field.");
  return undefined;
}
