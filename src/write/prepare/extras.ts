import { isJsonObject } from "../../common/json";
import type { Field } from "../../model/model";
import { withExtra } from "../../values/extra";
import type { Row } from "../graph";
import { badInputAt, inside, placed } from "../place";
import type { WriteScope } from "../scope";
import { isClaimed, shapeOf } from "../shape";
import { fromText, toText } from "../texts";

/** Moves the values of `@extra` fields into the JSON fields that hold them. */
export function foldExtras(scope: WriteScope, row: Row): void {
  const { values, stored, at } = row;
  for (const [container, extras] of shapeOf(row.entity).containers) {
    const given = extras.filter(({ name }) => values.has(name));
    const starts = !stored && container.required && !container.default && !values.has(container.name);
    // Written through the interface, its keys have not been checked against this variant's fields.
    const unchecked = stored && row.entity.inheritance && values.has(container.name);
    if (given.length === 0 && !starts && !unchecked) continue;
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
export function keepGuardedExtras(scope: WriteScope, { entity, values, stored, more, at }: Row): void {
  for (const [container, extras] of stored ? shapeOf(entity).containers : []) {
    const isNamed = ({ name }: Field): boolean => more?.named?.some((member) => member.name === name) ?? false;
    const guarded = extras.filter((extra) => isGuarded(scope, extra) && !isNamed(extra)).map(({ name }) => name);
    if (guarded.length === 0 || !values.has(container.name)) continue;
    const before = fromText(scope, container, stored?.get(container.name));
    const after = fromText(scope, container, values.get(container.name));
    if (after !== null && !isJsonObject(after)) {
      const message = `${entity.name}.${container.name} holds other fields, so it must be an object.`;
      throw badInputAt(inside(at, container.name), message);
    }
    const kept = Object.entries(isJsonObject(before) ? before : {}).filter(([name]) => guarded.includes(name));
    if (kept.length === 0) continue;
    values.set(container.name, toText(scope, container, { ...after, ...Object.fromEntries(kept) }, at));
  }
}

function isGuarded({ origin, access }: WriteScope, extra: Field): boolean {
  if (extra.required || extra.retired) return true;
  const closed = origin === "client" && (extra.readOnly || extra.hidden);
  return closed || (access.restricted && (extra.allow.length > 0 || isClaimed(extra)));
}
