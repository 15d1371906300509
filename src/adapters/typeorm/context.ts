import type { EntityManager } from "typeorm";
import type { RequestContext } from "../../engine/request/context";

/** What resolvers and hooks get as `ctx`. Its `Rows` functions keep the access rules and run the hooks. */
export interface Context extends RequestContext {
  /** Inside the request's transaction. It bypasses access rules and hooks. */
  readonly manager: EntityManager;
}
