import { getArgumentValues } from "graphql";
import { collectFields } from "graphql/execution/collectFields";
import { roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import { runGenerated } from "./mutations";
import type { Operation } from "./operation";
import { type Answer, Planned } from "../read/planned";

/**
 * Runs an operation's mutations for as long as they are generated ones whose results can be spliced. It gives the JSON
 * of `data`, or else the answers so far, as the root from which execution goes on.
 */
export async function runDirectly(operation: Operation, context: () => object): Promise<string | Planned> {
  const { request, fragments, variables, node } = operation;
  const { schema } = request.runtime;
  const type = defined(schema.getMutationType(), "Mutation");
  const answers = Object.create(null) as Record<string, Answer>;
  const entries: string[] = [];
  for (const [key, nodes] of collectFields(schema, fragments, variables, type, node.selectionSet)) {
    const field = defined(nodes[0], "a field");
    const definition = type.getFields()[field.name.value];
    const role = definition && roleOf(definition);
    if (!definition || role?.kind !== "mutation") return new Planned(answers);
    try {
      const args = getArgumentValues(definition, field, variables);
      const written = await runGenerated(operation, role, { definition, nodes }, args, context);
      answers[key] = () => written.executable();
      const json = written.spliced();
      if (json === undefined) return new Planned(answers);
      entries.push(`"${key}":${json}`);
    } catch (error) {
      answers[key] = () => {
        throw error;
      };
      return new Planned(answers);
    }
  }
  return `{${entries.join()}}`;
}
