import { EspalierError } from "../common/errors";
import { planFilter } from "../plan/filter";
import { clientFilters } from "../plan/value-filter";
import type { WriteScope } from "../write/scope";
import type { Call } from "./call";
import { instantiate } from "./instances";

/** `system` writes keep no access rules. */
export function writeScope(call: Call, context: object, origin: WriteScope["origin"] | "system"): WriteScope {
  const { model, forms, hooks } = call.runtime;
  const planning = call.planning(origin === "system");
  return {
    model,
    forms,
    hooks,
    context,
    session: call.session,
    viewer: call.caller.viewer,
    access: planning.access,
    limits: call.limits,
    origin: origin === "client" ? origin : "code",
    instantiate: (entity) => instantiate(call.runtime, entity),
    filter: (entity, where, inputPath) => planFilter(clientFilters(planning), entity, where, inputPath),
    spend: (limit, count) => call.spend(limit, count),
    remaining: (limit) => call.remaining(limit),
    wrote: () => call.cache.clear(),
    afterCommit: (work) => call.afterCommit(work),
  };
}

/** The request's viewer wrote a row that they may not see, which the mutation has to return. */
export function unreadableResult(entity: string): EspalierError {
  const mend = "It takes a READ rule for the row, or a bulk mutation that selects only its count.";
  return new EspalierError(
    "FORBIDDEN",
    `The mutation returns a ${entity} that you may not read, so it is undone. ${mend}`,
  );
}
