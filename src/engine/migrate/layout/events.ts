// What `@jobs` and `@event` add to a layout.

import { createHash } from "node:crypto";
import { stringifyJson } from "../../../core/common/json";
import { withVariants } from "../../../core/model/inheritance";
import type { Entity, Field, Model, RowEvent } from "../../../core/model/model";
import { JOB_FORMAT, rowShape } from "../../jobs/stored";
import { type Layout, unlessEmpty } from "./layout";

/** The version of the queue's tables. A change to them needs a new one, and an operation that upgrades the old. */
const QUEUE_VERSION = 1;

export function jobsLayoutOf({ jobs }: Model): Pick<Layout, "jobQueue" | "events"> {
  if (!jobs) return {};
  const events = jobs.events.map((event) => ({ name: event.name, digest: eventDigest(event), onCreate: event }));
  return { jobQueue: QUEUE_VERSION, events: unlessEmpty(events.sort((a, b) => (a.name < b.name ? -1 : 1))) };
}

/** A hash of all that the event's triggers depend on. It is stored, so its text must not change. */
export function eventDigest({ entity, on, when }: RowEvent): string {
  const text = stringifyJson([JOB_FORMAT, entity.table, on, when, withVariants(entity).map(describeEntity).sort()]);
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}

function describeEntity(entity: Entity): string {
  const { inheritance, softDelete, position, tree, fields } = entity;
  const variant = inheritance?.kind === "variant" ? [inheritance.discriminator.name, inheritance.value] : null;
  const positions = [position?.field.name, tree?.position?.name];
  return JSON.stringify([
    rowShape(entity),
    variant,
    softDelete?.name,
    positions,
    fields.flatMap(describeColumn).sort(),
  ]);
}

/** The format, `@trim` and `@transform` also decide how `when` spells its values. */
function describeColumn({ name, source, format, trim, transform, type, retired }: Field): string[] {
  if (source.kind !== "column" || retired) return [];
  const values = type.kind === "enum" ? [type.enum.storage, type.enum.values.map(({ stored }) => stored)] : null;
  const column = [source.name, format.type, format.length, format.precision, format.scale];
  return [JSON.stringify([name, column, trim, transform?.read, transform?.write, values])];
}
