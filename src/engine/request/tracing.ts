// What traces say of an operation and of the user's resolvers, by OpenTelemetry's conventions for GraphQL.

import {
  type ASTVisitor,
  type DocumentNode,
  type EnumValueNode,
  getNamedType,
  type GraphQLFieldResolver,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  print,
  responsePathAsArray,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { recorder } from "../../core/common/tracing";
import { getOrCreate } from "../../core/common/util";

const MAX_DOCUMENT_LENGTH = 4096;
const MAX_NAME_LENGTH = 100;

const documentTexts = new WeakMap<OperationDefinitionNode, string>();

/** Names the active operation's span, once it is known which operation runs. */
export function describeOperation(schema: GraphQLSchema, document: DocumentNode, node: OperationDefinitionNode): void {
  // The client chooses the operation's name, so the convention keeps it out of the span's.
  recorder()
    ?.operation.span.updateName(node.operation)
    .setAttributes({
      "graphql.operation.type": node.operation,
      "graphql.operation.name": node.name?.value.slice(0, MAX_NAME_LENGTH),
      "graphql.document": getOrCreate(documentTexts, node, () => printWithoutValues(schema, document, node)),
    });
}

export function noteRetry(tries: number): void {
  recorder()?.operation.span.setAttribute("espalier.retries", tries);
}

/** An enum value is printed as it is, without quotes. */
const HIDDEN: EnumValueNode = { kind: Kind.ENUM, value: "?" };

/** Prints an operation and the document's fragments, with `?` for each literal, and one item of each list. */
function printWithoutValues(schema: GraphQLSchema, document: DocumentNode, node: OperationDefinitionNode): string {
  const types = new TypeInfo(schema);
  const hide = { leave: () => HIDDEN };
  const visitor: ASTVisitor = {
    IntValue: hide,
    FloatValue: hide,
    BooleanValue: hide,
    EnumValue: hide,
    NullValue: hide,
    StringValue: { leave: (_, key) => (key === "description" ? null : HIDDEN) },
    ListValue: { leave: (list) => ({ ...list, values: list.values.slice(0, 1) }) },
    // In a scalar such as JSON, the keys are data too.
    ObjectValue: { leave: () => (isInputObjectType(getNamedType(types.getInputType())) ? undefined : HIDDEN) },
  };
  const definitions = document.definitions.filter((one) => one === node || one.kind === Kind.FRAGMENT_DEFINITION);
  const text = print(visit({ ...document, definitions }, visitWithTypeInfo(types, visitor)));
  return text.replace(/\s+/g, " ").slice(0, MAX_DOCUMENT_LENGTH);
}

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** Gives each call of the user's resolver a span. */
export function tracedResolver(resolver: Resolver): Resolver {
  return (source, args, context, info) => {
    const spans = recorder();
    if (!spans) return resolver(source, args, context, info);
    const attributes = {
      "graphql.field.name": info.fieldName,
      "graphql.field.path": responsePathAsArray(info.path).join(".").slice(0, MAX_DOCUMENT_LENGTH),
      "graphql.parent.name": info.parentType.name,
    };
    const name = `${info.parentType.name}.${info.fieldName}`;
    return spans.call(name, attributes, () => resolver(source, args, context, info));
  };
}

/** Calls one of the user's hooks in a span. */
export function traceHook(entity: string, hook: string, changes: number, call: () => unknown): unknown {
  const spans = recorder();
  const attributes = { "espalier.entity": entity, "espalier.hook": hook, "espalier.changes": changes };
  return spans ? spans.call(`${hook} ${entity}`, attributes, call) : call();
}
