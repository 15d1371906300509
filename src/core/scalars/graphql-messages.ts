// The only code here that depends on the wording of graphql-js's messages. Its test fails if an upgrade changes them.

/** Removes the literal, which may be secret, from a validation error of a built-in scalar. An enum may quote a name. */
export function withoutValue(message: string): string {
  return message
    .replace(/^((?:Int|Float|String|Boolean|ID) cannot represent [^:]*): .*/s, "$1.")
    .replace(/^(Enum "\w+" cannot represent [^:]*): [[{].*/s, "$1.");
}
