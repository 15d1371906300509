/** The flags that every command takes. */
export interface Flags {
  readonly dir: string;
  readonly db?: string;
  readonly verbose?: boolean;
}

export interface FlagSpec {
  /** As commander reads it: `--port <number>`. */
  readonly flag: string;
  readonly description: string;
  /** Given as a list of all its values. */
  readonly repeatable?: boolean;
  readonly choices?: readonly string[];
  /** Throws `UsageError` for a bad value. */
  readonly parse?: (text: string) => unknown;
}

/** All that `--help` needs. The command's own code is loaded only to run it. */
export interface CommandSpec {
  /** `dev`, or `migrate new`. */
  readonly name: string;
  /** Such as `<entity> <file>` or `[dir]`. */
  readonly arguments?: string;
  readonly description: string;
  readonly flags?: readonly FlagSpec[];
  readonly examples: readonly string[];
  readonly load: () => Promise<{ main(args: string[], flags: Flags): Promise<void> | void }>;
}

/** The command was called wrongly: exit status 2. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

export const TOKEN_FLAG: FlagSpec = {
  flag: "--token <jwt>",
  description: "act as this token's viewer, under the access rules, not as the operator",
};

/** A result, for standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Progress and advice, for standard error. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}
