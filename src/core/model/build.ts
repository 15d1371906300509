import type { Problem } from "../common/problems";
import { SCALAR_NAMES } from "../scalars/names";
import type { Declarations, FieldDeclaration } from "./declarations";
import { checkDirectives } from "./directives/check";
import type { Directives } from "./directives/directives";
import type { Model, ValueType } from "./model";
import { Report } from "./report";
import { RULES } from "./rules";
import { nameConstraints } from "./steps/constraint-names";
import { allowRules } from "./steps/described";
import { distinctDeclarations } from "./steps/distinct";
import type { Build, Draft } from "./steps/draft";
import { buildDrafts, buildInterfaces } from "./steps/entities";
import { buildEnum } from "./steps/enums";
import { buildFields } from "./steps/fields";
import { addOneToOneKeys, buildKeys } from "./steps/keys";
import { resolveReferences } from "./steps/references";
import { buildRelations } from "./steps/relations";
import { buildScalar, withScalarDirectives } from "./steps/scalars";
import { buildShapes } from "./steps/shapes";
import { addTreeMembers, buildTree } from "./steps/trees";
import { buildVariants } from "./steps/variants";
import type { DatabaseTypes } from "./database-types";

/**
 * Checks the declarations and makes the Model. Each step reports what it cannot build and goes on without it, so
 * that the `ProblemsError` holds every problem, along with the `earlier` ones of whoever read the declarations.
 */
export function buildModel(types: DatabaseTypes, given: Declarations, earlier: readonly Problem[] = []): Model {
  const report = new Report();
  for (const problem of earlier) report.add(problem, problem.message, problem.hint);
  const declarations = distinctDeclarations(given, report);

  const enums = declarations.enums.map((declaration) => buildEnum(declaration, types, report));
  const scalars = declarations.scalars.flatMap((declaration) => buildScalar(declaration, report) ?? []);
  const valueTypes = new Map<string, ValueType>();
  for (const base of SCALAR_NAMES) valueTypes.set(base, { kind: "scalar", base });
  for (const { scalar } of scalars) valueTypes.set(scalar.name, { kind: "scalar", base: scalar.base, custom: scalar });
  for (const type of enums) valueTypes.set(type.name, { kind: "enum", enum: type });

  const scalarDirectives = new Map(scalars.map(({ scalar, fieldDirectives }) => [scalar.name, fieldDirectives]));
  const typeNames = new Set(declarations.types.map(({ name }) => name));
  const checkField = ({ type, directives }: FieldDeclaration): Directives => {
    const isRelation =
      typeNames.has(type.name) || (!valueTypes.has(type.name) && directives.some(({ name }) => name === "relation"));
    return checkDirectives(directives, isRelation ? "relation" : "field", report);
  };
  const shapes = [...buildShapes(declarations.types, checkField, report).values()];
  const interfaces = buildInterfaces(shapes);
  const build: Build = { types, report, valueTypes, drafts: buildDrafts(shapes, interfaces, report) };

  const declared = [...build.drafts.values()];
  for (const draft of declared) {
    for (const member of draft.members.values()) {
      const ofScalar = scalarDirectives.get(member.type.name);
      if (!ofScalar) continue;
      draft.members.set(member.name, { ...member, directives: withScalarDirectives(member.directives, ofScalar) });
    }
    addTreeMembers(draft, report);
  }
  buildFields(build);
  const drafts = [...declared, ...buildRelations(build)];
  for (const draft of drafts) {
    listMembers(draft);
    resolveReferences(draft, report);
    buildKeys(draft, build);
    buildTree(draft, report);
  }
  addOneToOneKeys(drafts);
  buildVariants(declared, report);
  nameConstraints(drafts);

  const schemaDirectives = checkDirectives(declarations.schemaDirectives, "schema", report);
  const model: Model = {
    entities: drafts.map(({ entity }) => entity),
    enums,
    scalars: scalars.map(({ scalar }) => scalar),
    interfaces: [...interfaces.values()],
    allow: allowRules(schemaDirectives),
  };
  for (const rule of RULES) rule({ types, model, declarations, drafts, report });
  report.throwIfAny();
  return model;
}

/** In the order in which they were written, with each link field at the place of its relation. */
function listMembers({ entity, members, fields, relations }: Draft): void {
  const names = [...members.keys()];
  entity.relations = names.flatMap((name) => relations.get(name) ?? []);
  entity.fields = names.flatMap((name) => {
    const relation = relations.get(name);
    if (relation?.kind !== "owner") return fields.get(name) ?? [];
    return relation.fields.filter((field) => field.addedBy === relation);
  });
}
