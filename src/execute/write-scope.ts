import { EspalierError } from "../common/errors";
import type { WriteScope } from "../engine/write/scope";
import { OPEN } from "../plan/access";
import { planFilter } from "../plan/filter";
import { clientFilters } from "../plan/value-filter";
import type { Call } from "./call";
import { instantiate } from "./instances";

/** `system` writes keep no access rules. */
export function writeScope(call: Call, context: () => object, origin: WriteScope["origin"] | "system"): WriteScope {
  const { model, forms, hooks, writers, rules } = call.runtime;
  const { viewer } = call.caller;
  const isSystem = origin === "system";
  return {
    model,
    forms,
    hooks,
    context,
    writer: writers.on(call.session, viewer?.claims),
    tracker: call.tracker,
    viewer,
    access: call.restricted && !isSystem ? rules.accessFor(viewer) : OPEN,
    limits: call.limits,
    origin: origin === "client" ? origin : "code",
    mode: "mutation",
    instantiate: (entity) => instantiate(call.runtime, entity),
    filter: (entity, where, inputPath) => planFilter(clientFilters(call.planning(isSystem)), entity, where, inputPath),
    spend: (limit, count) => call.spend(limit, count),
    remaining: (limit) => call.remaining(limit),
    wrote: () => call.cache.clear(),
    abort: (error) => call.session.cancel(error),
  };
}

/** The request's viewer wrote a row that they may not see, which the mutation has to return. */
export function unreadableResult(entity: string): EspalierError {
  const hint = "It takes a READ rule for the row, or a bulk mutation that selects only its count.";
  return new EspalierError(
    "FORBIDDEN",
    `The mutation returns a ${entity} that you may not read, so it is undone. ${hint}`,
  );
}
