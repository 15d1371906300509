// Runs a mutation that calls a database function.

import type { GraphQLResolveInfo } from "graphql";
import { functionOf, roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import { planField } from "../plan/fields";
import { KEYS } from "../plan/inputs";
import type { Output } from "../plan/outputs";
import type { CallSource } from "../plan/rows";
import { readText } from "../read/read";
import { parseForExecution } from "../read/response";
import type { Operation } from "../request/operation";

/** The call has a statement of its own, since relations and rules that were read along with it would miss its writes. */
export async function runFunctionMutation(operation: Operation, info: GraphQLResolveInfo): Promise<unknown> {
  const { request, bindings } = operation;
  const selected = {
    definition: defined(info.parentType.getFields()[info.fieldName], "a field"),
    nodes: info.fieldNodes,
  };
  const { plan } = operation.plan(info.fieldNodes, "call", (planner) => ({
    output: defined(planField(planner, undefined, selected), "an output"),
  }));
  const rate = functionOf(roleOf(selected.definition))?.rateLimit;
  if (rate) await request.caller.countCall?.(`Mutation.${info.fieldName}`, rate);
  const { reader } = request.runtime.store;
  const returned = await reader.call(request.session, callIn(plan.output), bindings, request.limits);
  request.cache.clear();
  if (returned.length > request.limits.rows) throw request.exceeded("rows");
  return parseForExecution(request, plan.output, await readText(request, plan, bindings.with(KEYS, returned)));
}

function callIn(output: Output): CallSource {
  if (output.kind === "required") return callIn(output.output);
  const link = "rows" in output ? output.rows.link : undefined;
  return defined(link?.kind === "call" ? link : undefined, "a call");
}
