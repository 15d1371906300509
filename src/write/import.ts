import type { Entity, Key } from "../model/model";
import { attemptWrite } from "./attempts";
import { createNaming, matchNaming } from "./input/naming";
import { inputsOf } from "./roots";
import type { WriteScope } from "./scope";
import { Write } from "./write";

export { LINK_ONLY } from "./input/naming";

/**
 * Creates one batch of a file's rows, or upserts them by `match`. Unlike a mutation's, they may give generated keys,
 * timestamps and versions. Errors point at `["inputs", index, ...]`.
 */
export function importRows(
  scope: WriteScope,
  entity: Entity,
  inputs: readonly unknown[],
  { match }: { readonly match?: Key } = {},
): Promise<void> {
  return attemptWrite(scope, async (attemptScope) => {
    const write = new Write(attemptScope, "import");
    const { graph, reader } = write;
    for (const mention of inputsOf(entity, { inputs }, true, "create")) {
      reader.read(mention, match ? matchNaming(graph, mention, match) : createNaming(graph, mention));
    }
    return { prepared: await write.prepare(), result: () => Promise.resolve() };
  });
}
