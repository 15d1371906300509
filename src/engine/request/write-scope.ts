import { EspalierError } from "../../core/common/errors";
import type { Entity } from "../../core/model/model";
import type { WriteScope } from "../write/scope";
import { UNRESTRICTED } from "../plan/access";
import { planFilter, clientFilters } from "../plan/filter";
import type { RequestState } from "./request-state";
import { instantiate } from "../read/instances";

/** Gives the write path what it needs of a request. `system` writes bypass the access rules. */
export function writeScope(
  request: RequestState,
  context: () => object,
  origin: WriteScope["origin"] | "system",
): WriteScope {
  const { model, forms, hooks, store, rules } = request.runtime;
  const { viewer } = request.caller;
  const isSystem = origin === "system";
  return {
    model,
    forms,
    hooks,
    context,
    writer: store.writer(isSystem ? request.session.asSystem() : request.session, viewer?.claims),
    tracker: request.tracker,
    viewer,
    access: request.restricted && !isSystem ? rules.accessFor(viewer) : UNRESTRICTED,
    limits: request.limits,
    memory: request.memory,
    origin: origin === "client" ? origin : "code",
    mode: "mutation",
    instantiate: (entity) => instantiate(request.runtime, entity),
    filter: (entity, where, inputPath) =>
      planFilter(clientFilters(request.planning(isSystem)), entity, where, inputPath),
    spend: (limit, count) => request.spend(limit, count),
    remaining: (limit) => request.remaining(limit),
    wrote: () => request.cache.clear(),
    abort: (error) => request.session.cancel(error),
  };
}

/** The request's viewer wrote a row that they may not see, which the mutation has to return. */
export function unreadableResult({ name, view }: Entity): EspalierError {
  const hint = view
    ? "The row must stay in the view and pass its READ rules, and a trigger that inserts it must return its key."
    : "It takes a READ rule for the row, or a bulk mutation that selects only its count.";
  return new EspalierError(
    "FORBIDDEN",
    `The mutation returns a ${name} that you may not read, so it is undone. ${hint}`,
  );
}
