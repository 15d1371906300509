import pino from "pino";
import { messageOf } from "../../core/common/errors";
import type { Log } from "./log";

export const LOG_LEVELS = ["info", "warn", "error", "silent"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** One JSON object a line, on standard error. */
export function createJsonLog(level: LogLevel): Log {
  // Requests are written in batches, to spare each a system call; while nothing reads the log, they are dropped.
  const batches = { sync: false, minLength: 8192, periodicFlush: 200, maxLength: 16 * 1024 * 1024 };
  const destination = pino.destination({ dest: 2, ...(level === "info" ? batches : { sync: true }) });
  const logger = pino({ level, base: undefined, formatters: { level: (label) => ({ level: label }) } }, destination);
  return {
    request: (entry) => logger.info(entry, "request"),
    info: (message) => logger.info(message),
    warn: (message) => logger.warn(message),
    error(error, requestId) {
      logger.error({ requestId, error: describeError(error) }, "internal error");
      destination.flush();
    },
  };
}

/** Classes of SQLSTATE whose messages speak of connections, resources and names, but quote no value. */
const WITHOUT_VALUES = /^(08|0A|25|28|3D|3F|40|42|53|54|55|57|58)/;

function describeError(error: unknown, causes = 3): object {
  if (!(error instanceof Error)) return { message: messageOf(error) };
  const stack = error.stack?.replace(error.message, "").match(/(?<=^ {4}at ).*/gm);
  const cause = causes > 0 && error.cause !== undefined ? describeError(error.cause, causes - 1) : undefined;
  const code = "code" in error && typeof error.code === "string" ? error.code : undefined;
  // TypeORM copies the members of the driver's error onto its own.
  if (!("severity" in error)) return { type: error.name, code, message: error.message, stack, cause };

  const { table, column, constraint, routine } = error as Error & Record<string, unknown>;
  const message = WITHOUT_VALUES.test(code ?? "") ? error.message : "Left out, since it may quote a value.";
  return { type: "DatabaseError", code, message, table, column, constraint, routine, stack };
}
