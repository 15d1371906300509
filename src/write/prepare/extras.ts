import type { Field } from "../../model/model";
import { withExtra } from "../../values/extra";
import type { Graph, Row } from "../graph";
import { entry, isObject } from "../input/object";
import { badInputAt, inside, placed } from "../place";
import type { WriteScope } from "../scope";
import { shapeOf } from "../shape";
import { fromText, toText } from "../texts";

/** Moves the values of `@extra` fields into the JSON fields that hold them. */
export function foldExtras(scope: WriteScope, row: Row): void {
  const { values, stored, at } = row;
  for (const [container, extras] of shapeOf(row.entity).containers) {
    const given = extras.filter(({ name }) => values.has(name));
    const starts = !stored && container.required && !container.default && !values.has(container.name);
    if (given.length === 0 && !starts) continue;
    let json = fromText(scope, container, (values.has(container.name) ? values : stored)?.get(container.name));
    for (const extra of given) {
      try {
        json = withExtra(scope.forms, extra, json, fromText(scope, extra, values.get(extra.name)));
      } catch (error) {
        throw placed(error, inside(at, extra.name));
      }
      values.delete(extra.name);
    }
    values.set(container.name, toText(scope, container, json ?? (container.required ? {} : null), at));
  }
}

/** Writing a whole JSON field leaves alone the `@extra` keys in it that are required, or not this writer's to drop. */
export function keepGuardedExtras({ scope, rows }: Graph): void {
  const isGuarded = ({ required, retired, readOnly, hidden, allow }: Field): boolean =>
    required ||
    retired !== undefined ||
    (scope.origin === "client" && (readOnly || hidden)) ||
    (scope.access.restricted && allow.length > 0);
  for (const { entity, values, stored, more, at } of rows) {
    for (const [container, extras] of stored ? shapeOf(entity).containers : []) {
      const guarded = extras.filter(
        (extra) => isGuarded(extra) && !more?.named?.some(({ name }) => name === extra.name),
      );
      if (guarded.length === 0 || !values.has(container.name)) continue;
      const before = fromText(scope, container, stored?.get(container.name));
      const after = fromText(scope, container, values.get(container.name));
      if (after !== null && !isObject(after)) {
        throw badInputAt(
          inside(at, container.name),
          `${entity.name}.${container.name} holds other fields, so it must be an object.`,
        );
      }
      const kept = guarded.flatMap(({ name }) =>
        isObject(before) && entry(before, name) !== undefined ? [[name, before[name]] as const] : [],
      );
      if (kept.length > 0)
        values.set(container.name, toText(scope, container, { ...after, ...Object.fromEntries(kept) }, at));
    }
  }
}
