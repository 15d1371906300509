import { Kind, parse, print, printSchema, visit, type ConstDirectiveNode, type GraphQLSchema } from "graphql";

const LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';

/** The schema as a gateway composes it. `keys` holds the field sets of each entity. */
export function subgraphSdl(schema: GraphQLSchema, keys: ReadonlyMap<string, readonly string[]>): string {
  const keyDirectives = (name: string) => keys.get(name)?.map((fields) => directive("key", { fields }));
  const document = visit(parse(printSchema(schema)), {
    InterfaceTypeDefinition: { leave: (node) => ({ ...node, directives: keyDirectives(node.name.value) }) },
    ObjectTypeDefinition: {
      leave(node) {
        const name = node.name.value;
        // It describes this subgraph alone, which would mislead in a supergraph.
        if (name === "Query") return { ...node, fields: node.fields?.filter((field) => field.name.value !== "_model") };
        // Other subgraphs have a PageInfo and the like too.
        return name === "Mutation" ? node : { ...node, directives: keyDirectives(name) ?? [directive("shareable")] };
      },
    },
  });
  return `${LINK}\n\n${print(document)}\n`;
}

function directive(name: string, texts: Readonly<Record<string, string>> = {}): ConstDirectiveNode {
  return {
    kind: Kind.DIRECTIVE,
    name: { kind: Kind.NAME, value: name },
    arguments: Object.entries(texts).map(([argument, value]) => ({
      kind: Kind.ARGUMENT,
      name: { kind: Kind.NAME, value: argument },
      value: { kind: Kind.STRING, value },
    })),
  };
}
