/** An object whose properties are its content: not a list, a promise, a Map, a Date or a Decimal. */
export function isOrdinaryObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}
