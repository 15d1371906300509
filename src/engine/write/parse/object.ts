import { isPromise } from "node:util/types";
import { isJsonObject } from "../../../core/common/json";
import { isOrdinaryObject } from "../../../core/common/ordinary-object";
import { badInputAt, type Path } from "../paths";

export type InputObject = Readonly<Record<string, unknown>>;

/** GraphQL has checked a client's input, but nothing has checked what the user's code passes. */
export function objectAt(value: unknown, at: Path, what: () => string): InputObject {
  if (isJsonObject(value) && isOrdinaryObject(value)) return value;
  if (isPromise(value)) throw badInputAt(at, "This is a promise. Await it first.");
  throw badInputAt(at, `Expected an object here: ${what()}.`);
}

export function listAt(value: unknown, at: Path): readonly unknown[] {
  if (Array.isArray(value)) return value as unknown[];
  throw badInputAt(at, "Expected a list here.");
}

/** Reads an own property. One that is undefined or only inherited counts as left out. */
export function entry(input: InputObject, name: string): unknown {
  return Object.hasOwn(input, name) ? input[name] : undefined;
}

export function givenNames(input: InputObject): string[] {
  return Object.keys(input).filter((name) => input[name] !== undefined);
}
