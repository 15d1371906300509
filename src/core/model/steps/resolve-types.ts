import { didYouMean } from "../../common/words";
import { typeText, type FieldDeclaration, type TypeDeclaration, type TypeReference } from "../declarations";
import { checkDirectives } from "../directives/check";
import type { Directives } from "../directives/directives";
import type { DirectiveName } from "../directives/table";
import { locationSuffix, type Report } from "../report";
import type { ResolvedMember, ResolvedType } from "./draft";

/** These directives describe the interface itself. */
const NOT_INHERITED: DirectiveName[] = ["entity", "label", "renamed"];
/** Overriding a field must not expose it by accident. */
const PROTECTIVE: DirectiveName[] = ["allow", "hidden", "password", "encrypted"];

/** Gives each type the fields and directives of its interfaces. In the result, interfaces come first. */
export function resolveTypes(
  types: readonly TypeDeclaration[],
  checkField: (field: FieldDeclaration) => Directives,
  report: Report,
): Map<string, ResolvedType> {
  const declarations = new Map(types.map((type) => [type.name, type]));
  const resolvedTypes = new Map<string, ResolvedType>();
  const open = new Set<string>();

  function parentOf(declaration: TypeDeclaration, name: string): ResolvedType[] {
    const parent = declarations.get(name);
    if (parent?.kind === "interface" && !open.has(name)) return [resolveType(parent)];
    const interfaces = types.filter((type) => type.kind === "interface").map((type) => type.name);
    const [cause, hint] = !parent
      ? ["is not a declared interface", didYouMean(name, interfaces) ?? "Declare it, or remove it here."]
      : parent.kind === "type"
        ? ["is not an interface", "Move the shared fields to an interface, and implement that."]
        : ["leads back to it", "Remove one link of the cycle."];
    report.add(declaration, `${declaration.name} implements ${name}, which ${cause}.`, hint);
    return [];
  }

  function resolveType(declaration: TypeDeclaration): ResolvedType {
    const known = resolvedTypes.get(declaration.name);
    if (known) return known;
    open.add(declaration.name);
    const parents = declaration.implements.flatMap((name) => parentOf(declaration, name));
    open.delete(declaration.name);

    const resolved: ResolvedType = {
      declaration,
      directives: parents.reduce(
        (all, parent) => all.plus(parent.directives.without(NOT_INHERITED)),
        checkDirectives(declaration.directives, declaration.kind, report),
      ),
      members: membersOf(declaration, parents, checkField, report),
      ancestors: [...new Set(parents.flatMap((parent) => [parent, ...parent.ancestors]))],
      incomplete: parents.length < declaration.implements.length || parents.some((parent) => parent.incomplete),
    };
    resolvedTypes.set(declaration.name, resolved);
    return resolved;
  }

  types.forEach(resolveType);
  return resolvedTypes;
}

function membersOf(
  declaration: TypeDeclaration,
  parents: readonly ResolvedType[],
  checkField: (field: FieldDeclaration) => Directives,
  report: Report,
): Map<string, ResolvedMember> {
  const members = new Map<string, ResolvedMember>();
  // Skip a parent that another parent extends: it adds nothing, and would undo the overrides of that other parent.
  const nearest = parents.filter((parent) => !parents.some((other) => other.ancestors.includes(parent)));
  for (const member of nearest.flatMap((parent) => [...parent.members.values()])) {
    const other = members.get(member.name);
    if (other && typeText(other.type) !== typeText(member.type)) {
      const message = `${declaration.name} inherits both ${other.subject} and ${member.subject}, of different types.`;
      report.add(declaration, message, "Give them the same type.");
    }
    members.set(member.name, other ? { ...other, directives: other.directives.plus(member.directives) } : member);
  }

  for (const field of declaration.fields) {
    const subject = `${declaration.name}.${field.name}`;
    const inherited = members.get(field.name);
    if (inherited && !canOverride(field.type, inherited.type)) {
      const wanted = typeText(inherited.type);
      const message = `${subject} is ${typeText(field.type)}, but ${inherited.subject}${locationSuffix(inherited)} is ${wanted}.`;
      report.add(field, message, `Write ${field.name}: ${wanted}, or leave it out to inherit it.`);
    }
    const own = checkField(field);
    const kept = field.directives.length > 0 ? inherited?.directives.only(PROTECTIVE) : inherited?.directives;
    const description = field.description ?? inherited?.description;
    members.set(field.name, { ...field, subject, description, directives: kept ? own.over(kept) : own });
  }
  return members;
}

function canOverride(type: TypeReference, inherited: TypeReference): boolean {
  return (
    type.name === inherited.name &&
    type.list === inherited.list &&
    (type.required || !inherited.required) &&
    (!type.nullableItems || inherited.nullableItems)
  );
}
