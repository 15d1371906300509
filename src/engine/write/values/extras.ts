import { isJsonObject } from "../../../core/common/json";
import type { Field } from "../../../core/model/model";
import { withExtra } from "../../../core/values/extra";
import type { Change } from "../changes/change-set";
import { infoOf, isClaimed } from "../entity-info";
import { badInputAt, childPath, withPath } from "../paths";
import type { WriteScope } from "../scope";
import { fromText, toText } from "../texts";
import type { Text } from "../writer";

/** The text that the field has so far: the one given, or else the stored one or its default. */
export function currentText({ values, stored, defaults }: Change, { name }: Field): Text | undefined {
  return values[name] !== undefined ? values[name] : (stored ?? defaults)?.[name];
}

/** Moves the values of `@extra` fields into the JSON fields that hold them. */
export function foldExtras(scope: WriteScope, row: Change): void {
  const { entity, values, stored, at } = row;
  for (const [container, extras] of infoOf(entity).containers) {
    const given = extras.filter(({ name }) => values[name] !== undefined);
    const isWritten = values[container.name] !== undefined;
    const starts = !stored && container.required && !container.default && !isWritten;
    // Written through the interface, its keys have not been checked against this variant's fields.
    const unchecked = stored && entity.inheritance && isWritten;
    if (given.length === 0 && !starts && !unchecked) continue;
    let json = fromText(scope, container, currentText(row, container));
    for (const extra of given) {
      try {
        json = withExtra(scope.forms, extra, json, fromText(scope, extra, values[extra.name]));
      } catch (error) {
        throw withPath(error, childPath(at, extra.name));
      }
      values[extra.name] = undefined;
    }
    values[container.name] = toText(scope, container, json ?? (container.required ? {} : null), at);
  }
}

/** Writing a whole JSON field leaves alone the `@extra` keys in it that are required, or that the writer may not remove. */
export function keepGuardedExtras(scope: WriteScope, { entity, values, stored, details, at }: Change): void {
  if (!stored) return;
  for (const [container, extras] of infoOf(entity).containers) {
    const isNamed = ({ name }: Field): boolean => details?.extras?.some((member) => member.name === name) ?? false;
    // `save` knows what its object held when it was read, and so which keys were taken out on purpose.
    const candidates = extras.filter((extra) =>
      scope.mode === "save" ? details?.unreadExtras?.includes(extra) : isGuarded(scope, extra),
    );
    const guarded = candidates.filter((extra) => !isNamed(extra)).map(({ name }) => name);
    if (guarded.length === 0 || values[container.name] === undefined) continue;
    const before = fromText(scope, container, stored[container.name]);
    const after = fromText(scope, container, values[container.name]);
    if (after !== null && !isJsonObject(after)) {
      const message = `${entity.name}.${container.name} holds other fields, so it must be an object.`;
      throw badInputAt(childPath(at, container.name), message);
    }
    const kept = Object.entries(isJsonObject(before) ? before : {}).filter(([name]) => guarded.includes(name));
    if (kept.length > 0)
      values[container.name] = toText(scope, container, { ...after, ...Object.fromEntries(kept) }, at);
  }
}

function isGuarded({ origin, access }: WriteScope, extra: Field): boolean {
  if (extra.required || extra.retired) return true;
  const closed = origin === "client" && (extra.readOnly || extra.hidden);
  return closed || (access.restricted && (extra.allow.length > 0 || isClaimed(extra)));
}
