import type { EntityManager } from "typeorm";
import type { RequestContext } from "../../engine/request/context";

/** What resolvers and hooks get as `ctx`. Its methods that read and write rows apply the access rules and run hooks. */
export interface Context extends RequestContext {
  /** TypeORM's manager in the request's transaction. It bypasses access rules and hooks. */
  readonly manager: EntityManager;
}
