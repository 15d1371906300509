// Field collection, as section 6.3.2 of the GraphQL specification defines it. graphql-js has functions for this, but
// they are not part of its public API.

import {
  type FieldNode,
  type FragmentDefinitionNode,
  getDirectiveValues,
  GraphQLIncludeDirective,
  type GraphQLObjectType,
  type GraphQLSchema,
  GraphQLSkipDirective,
  isAbstractType,
  Kind,
  type NamedTypeNode,
  type SelectionNode,
} from "graphql";
import { addTo } from "../../core/common/util";

/** The parts of a validated operation that decide which fields a selection holds. */
export interface SelectionContext {
  readonly schema: GraphQLSchema;
  readonly fragments: Readonly<Record<string, FragmentDefinitionNode>>;
  readonly variables: Readonly<Record<string, unknown>>;
}

/**
 * Groups the fields that `parents` select on an object of `type` by response key, in the order of the response.
 * `parents` is an operation, or all the nodes of one field.
 */
export function collectFields(
  context: SelectionContext,
  type: GraphQLObjectType,
  parents: readonly Pick<FieldNode, "selectionSet">[],
): Map<string, FieldNode[]> {
  const fields = new Map<string, FieldNode[]>();
  const spread = new Set<string>();

  function collect({ selectionSet }: Pick<FieldNode, "selectionSet">): void {
    for (const selection of selectionSet?.selections ?? []) {
      if (!isIncluded(selection, context)) continue;
      if (selection.kind === Kind.FIELD) {
        addTo(fields, (selection.alias ?? selection.name).value, selection);
      } else if (selection.kind === Kind.INLINE_FRAGMENT) {
        if (appliesTo(type, selection.typeCondition, context)) collect(selection);
      } else if (!spread.has(selection.name.value)) {
        spread.add(selection.name.value);
        const fragment = context.fragments[selection.name.value];
        if (fragment && appliesTo(type, fragment.typeCondition, context)) collect(fragment);
      }
    }
  }

  for (const parent of parents) collect(parent);
  return fields;
}

function isIncluded(selection: SelectionNode, { variables }: SelectionContext): boolean {
  if (!selection.directives?.length) return true;
  return (
    getDirectiveValues(GraphQLSkipDirective, selection, variables)?.if !== true &&
    getDirectiveValues(GraphQLIncludeDirective, selection, variables)?.if !== false
  );
}

function appliesTo(type: GraphQLObjectType, condition: NamedTypeNode | undefined, { schema }: SelectionContext) {
  if (!condition || condition.name.value === type.name) return true;
  const named = schema.getType(condition.name.value);
  return isAbstractType(named) && schema.isSubType(named, type);
}
