import { inspect } from "node:util";
import { EspalierError, messageOf, SetupError } from "../../core/common/errors";
import { UsageError, type Flags } from "./command";

export function describeFailure(error: unknown, { verbose }: Pick<Flags, "verbose">): string {
  if (verbose) return inspect(error);
  const explained = error instanceof SetupError || error instanceof EspalierError || error instanceof UsageError;
  return explained ? error.message : `${messageOf(error)}\nAdd --verbose to see where this came from.`;
}
