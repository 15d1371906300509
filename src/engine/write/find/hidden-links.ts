// A write must not tell the viewer about a link that a read would not show.

import type { JunctionRelation } from "../../../core/model/model";
import { ConditionTests, readableWhere, type Verdict } from "../authorize/condition-tests";
import { collectionsOver, type CollectionRelation } from "../entity-info";
import type { InputRow } from "../parse/input";
import { type Path, withPath } from "../paths";
import { isSet, type RowLink } from "../rows";
import type { WriteScope } from "../scope";
import type { Candidate } from "./candidates";

/** Taking rows out of a collection needs some right to see what is in it. That is checked before any row is read. */
export function requireReadableCollections({ access }: WriteScope, rows: readonly InputRow[]): void {
  const require = (relation: CollectionRelation, at: Path): void => {
    const ends = relation.kind === "inverse" ? [relation.owner] : [relation, ...farCollections(relation)];
    try {
      for (const end of ends) access.member(end, "READ");
    } catch (error) {
      throw withPath(error, at);
    }
  };
  for (const { details, links, intent } of rows) {
    for (const { relation, replaces, at } of details?.collections ?? []) {
      // The far side of a one-to-one relation is replaced whenever it is given.
      if (replaces && intent !== "create" && relation.list) require(relation, at);
    }
    for (const link of links) {
      if (isSet(link) || !link.target) continue;
      const relation =
        details?.through ?? collectionsOver(link.relation, link.target.entity).find(({ kind }) => kind === "inverse");
      if (relation) require(relation, link.at);
    }
  }
}

function farCollections({ far, target }: JunctionRelation): CollectionRelation[] {
  return collectionsOver(far, target).filter(({ kind }) => kind === "junction");
}

/** The links of stored rows whose present state the viewer may not read. */
export async function findHiddenLinks(scope: WriteScope, rows: readonly Candidate[]): Promise<Set<RowLink>> {
  const tests = new ConditionTests();
  const readable: [RowLink, Verdict][] = [];
  for (const row of rows) {
    if (row.state !== "stored") continue;
    const through = row.details?.through;
    for (const link of row.links) {
      readable.push([link, tests.test(row, readableWhere(scope, link.relation))]);
      if (!through) continue;
      // A pair is in a many-to-many collection only if the relations at both ends show it.
      for (const end of [through.near, through.far]) {
        const key = end.fields.map(({ name }) => row.stored?.[name] ?? null);
        for (const relation of collectionsOver(end, end.target).filter(({ kind }) => kind === "junction")) {
          readable.push([link, tests.testKey(end.target, end.references, key, readableWhere(scope, relation))]);
        }
      }
    }
  }
  await scope.writer.run(tests.commands());
  return new Set(readable.flatMap(([link, holds]) => (holds() ? [] : link)));
}
