import {
  Kind,
  type FieldDefinitionNode,
  type InterfaceTypeDefinitionNode,
  type ObjectTypeDefinitionNode,
} from "graphql";

export type TypeNode = ObjectTypeDefinitionNode | InterfaceTypeDefinitionNode;

/** The directives that a field may have where nothing is stored. */
export const UNSTORED_DIRECTIVES = ["allow", "resolver", "deprecated"];

/** The object types and interfaces of the SDL: which of them are stored, and what each inherits. */
export class ObjectTypes {
  readonly #interfaces: ReadonlyMap<string, TypeNode>;
  /** Entities, and the interfaces that the model needs. */
  readonly #inModel = new Set<TypeNode>();

  constructor(nodes: readonly TypeNode[]) {
    const interfaces = nodes.filter((node) => node.kind === Kind.INTERFACE_TYPE_DEFINITION);
    this.#interfaces = new Map(interfaces.map((node) => [node.name.value, node]));
    const plainInterfaces = new Set<TypeNode>();
    for (const node of nodes.filter(({ kind }) => kind === Kind.OBJECT_TYPE_DEFINITION)) {
      const family = [node, ...this.#ancestors(node)];
      const isStored = speaksOfStorage(node) || family.some((each) => hasDirective(each, "entity"));
      for (const each of family) (isStored ? this.#inModel : plainInterfaces).add(each);
    }
    // One that no type here implements may be meant for a hand-written class.
    for (const node of interfaces) if (!plainInterfaces.has(node)) this.#inModel.add(node);
  }

  isInModel(node: TypeNode): boolean {
    return this.#inModel.has(node);
  }

  /** Its own and inherited fields; a restated one wins. */
  allFields(node: TypeNode): FieldDefinitionNode[] {
    const fields = [...this.#ancestors(node).reverse(), node].flatMap((each) => each.fields ?? []);
    return [...new Map(fields.map((field) => [field.name.value, field])).values()];
  }

  #ancestors(node: TypeNode): TypeNode[] {
    const found = new Set([node]);
    for (const each of found) {
      for (const { name } of each.interfaces ?? []) {
        const parent = this.#interfaces.get(name.value);
        if (parent) found.add(parent);
      }
    }
    return [...found].slice(1);
  }
}

export function hasDirective(node: TypeNode | FieldDefinitionNode, name: string): boolean {
  return node.directives?.some((directive) => directive.name.value === name) ?? false;
}

/** A type with any of the model's directives is meant to be stored, even if `@entity` is missing or misspelt. */
function speaksOfStorage({ directives = [], fields = [] }: TypeNode): boolean {
  return (
    directives.length > 0 ||
    fields.some((field) => field.directives?.some(({ name }) => !UNSTORED_DIRECTIVES.includes(name.value)))
  );
}
