// `@live`: which entities have subscriptions, and which of their tables log their changes.

import type { Directives } from "../directives/directives";
import { baseOf, withVariants } from "../inheritance";
import { isMigrated, type Entity } from "../model";
import type { Draft } from "./draft";

export function buildLive(drafts: readonly Draft[], schemaDirectives: Directives): void {
  for (const { entity, resolved } of drafts) {
    const use = resolved.directives.get("live") ?? schemaDirectives.get("live");
    if (use && !entity.internal && !entity.retired) entity.live = { poll: use.poll ?? false };
  }
  const logs = (entity: Entity): boolean => withVariants(baseOf(entity)).some(({ live }) => live?.poll === false);
  for (const { entity } of drafts) {
    // A generated junction is only ever read together with both of its ends.
    const isLogged = entity.internal ? entity.relations.every(({ target }) => logs(target)) : logs(entity);
    if (isLogged && isMigrated(entity)) entity.logsChanges = true;
  }
}
