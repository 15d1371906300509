import { badInput, messageOf } from "../common/errors";

/** Gives a `@scalar` values of its own, in place of those of its base. `Base` is the base scalar's property type. */
export interface ScalarCodec<Value = unknown, Base = unknown> {
  /** Parses an input. A number that a double cannot hold arrives as a lossless number. Throw to refuse it. */
  parse(input: unknown): Value;
  /** Gives the value for a result. */
  serialize(value: Value): unknown;
  toColumn(value: Value): Base;
  fromColumn(stored: Base): Value;
}

/** Types a codec for the `scalars` export of a file in `resolvers/`. */
export function defineScalar<Value, Base = unknown>(codec: ScalarCodec<Value, Base>): ScalarCodec<Value, Base> {
  return codec;
}

/** Runs a step of a codec on an input, so that its error reaches the client as `BAD_USER_INPUT`. */
export function runCodecOnInput(step: () => unknown): unknown {
  let result: unknown;
  try {
    result = step();
  } catch (error) {
    throw badInput(messageOf(error));
  }
  if (result === undefined || result === null) throw badInput("The scalar's codec gave no value for this input.");
  return result;
}
