import { DEFAULT_DEPRECATION_REASON } from "graphql";
import {
  typeText,
  type Declaration,
  type DirectiveUse,
  type FieldDeclaration,
  type TypeDeclaration,
  type TypeReference,
} from "../../../core/model/declarations";

import { isFromBase } from "../../../core/model/inheritance";
import type { Entity, Member } from "../../../core/model/model";
import { directiveData } from "../directives";
import { Code, isBlank, type Printer } from "./code";
import { exported, localName } from "./imports";
import { memberDecorators, tableDecorators, type Decorator } from "./orm";
import { referenceTo, type TypeNames } from "./types";

/** A property has a declaration where the type itself writes it, and a member where the type is an entity. */
interface Property {
  readonly name: string;
  readonly type: TypeReference;
  readonly declared?: FieldDeclaration;
  readonly member?: Member;
}

/** The class of an entity or, without one, of an interface. */
export function printClass(
  type: TypeDeclaration,
  entity: Entity | undefined,
  types: TypeNames,
  printer: Printer,
): string {
  const importable = type.implements.every((name) => types.isDeclared(name));
  const interfaces =
    importable && type.implements.length > 0 ? type.implements.map((name) => new Code(localName(name))) : undefined;
  const decorators: Decorator[] = [
    [
      type.kind === "type" ? "ObjectType" : "InterfaceType",
      ...(localName(type.name) === type.name ? [] : [type.name]),
      { description: type.description, implements: interfaces },
    ],
    ...(entity ? tableDecorators(entity) : []),
    ...espalier({ implements: importable ? undefined : type.implements, ...directiveData(type.directives) }),
  ];
  const base = entity?.inheritance?.kind === "variant" ? entity.inheritance.base.name : undefined;
  const extended = base !== undefined && types.isDeclared(base) ? ` extends ${localName(base)}` : "";
  const properties = propertiesOf(type, entity, extended !== "").map((property) =>
    printProperty(property, types, printer),
  );
  const body = properties.length === 0 ? "{}" : `{\n${properties.join("\n\n")}\n}`;
  return [
    ...decorators.map(([name, ...args]) => printer.decorator(name, args)),
    exported(type.name, (keyword, local) => `${keyword}${entity ? "" : "abstract "}class ${local}${extended} ${body}`),
  ].join("\n");
}

/** What it inherits, then what it declares; each link field stands after its relation. */
function propertiesOf(type: TypeDeclaration, entity: Entity | undefined, extendsBase: boolean): Property[] {
  const members = new Map(
    [...(entity?.fields ?? []), ...(entity?.relations ?? [])].map((member) => [member.name, member]),
  );
  const ofMember = (member: Member): Property => ({ name: member.name, type: referenceTo(member), member });
  const declared = type.fields.map((field): Property => {
    const member = members.get(field.name);
    members.delete(field.name);
    return { name: field.name, type: field.type, declared: field, member };
  });
  const others = [...members.values()].filter((member) => !(extendsBase && isFromBase(member)));
  const inherited = others.filter((member) => addedBy(member) === undefined).map(ofMember);
  return [...inherited, ...declared].flatMap((property) => [
    property,
    ...others.filter((member) => addedBy(member) === property.name).map(ofMember),
  ]);
}

function addedBy(member: Member): string | undefined {
  return member.kind === "field" ? member.addedBy?.name : undefined;
}

function printProperty(property: Property, types: TypeNames, printer: Printer): string {
  const { name, member } = property;
  const [field, options] = describe(property, types);
  const decorators = [...field, ...(member ? memberDecorators(member, types) : []), ...espalier(options)];
  const type = member?.retired ? "never" : types.property(member ? referenceTo(member) : property.type);
  const answered = member?.kind === "field" && member.source.kind === "resolver";
  const restated = member !== undefined && isFromBase(member);
  const signature = `${restated ? "declare " : ""}${name}${answered ? "?" : restated ? "" : "!"}`;
  return [
    ...decorators.map(([decorator, ...args]) => printer.decorator(decorator, args, "  ")),
    `  ${signature}: ${type};`,
  ].join("\n");
}

/** `@Field`, and `@Espalier`'s options. An inherited property has neither: its interface's class says it all. */
function describe({ type, declared, member }: Property, types: TypeNames): [Decorator[], Record<string, unknown>] {
  const origin = member && addedBy(member);
  if (!declared && origin === undefined) return [[], {}];
  const secret =
    member?.hidden === true ||
    member?.retired !== undefined ||
    (member?.kind === "field" && member.password !== undefined);
  const thunk = secret ? undefined : types.thunk(type);
  if (!declared) return [thunk ? [["Field", thunk, { nullable: nullability(type) }]] : [], { addedBy: origin }];
  const { description, directives } = declared;
  if (!thunk) return [[], { type: typeText(type), description, ...directiveData(directives) }];
  const options = { nullable: nullability(type), description, deprecationReason: deprecationOf(declared) };
  return [[["Field", thunk, options]], directiveData(withoutDeprecation(declared))];
}

function nullability({ required, list, nullableItems }: TypeReference): string | true | undefined {
  if (list && nullableItems) return required ? "items" : "itemsAndList";
  return required ? undefined : true;
}

function espalier(options: Record<string, unknown>): Decorator[] {
  return isBlank(options) ? [] : [["Espalier", options]];
}

export function deprecationOf({ directives }: Declaration): unknown {
  const use = directives.find(({ name }) => name === "deprecated");
  return use && (use.args.reason ?? DEFAULT_DEPRECATION_REASON);
}

export function withoutDeprecation({ directives }: Declaration): DirectiveUse[] {
  return directives.filter(({ name }) => name !== "deprecated");
}
