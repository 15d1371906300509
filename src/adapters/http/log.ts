import pino from "pino";
import { messageOf } from "../../core/common/errors";
import { traceIds } from "../../core/common/tracing";
import { describeDatabaseError } from "../../databases";

/** A request's log entry. It never includes the document, variables or headers, which may hold secrets. */
interface RequestEntry {
  readonly requestId: string;
  readonly method?: string;
  /** This is undefined if the client disconnected before the response. */
  readonly status?: number;
  readonly ms: number;
  readonly operation?: string;
  readonly errors?: readonly string[];
}

export interface Log {
  request(entry: RequestEntry): void;
  info(message: string): void;
  warn(message: string): void;
  /** Logs an internal error, whose cause is hidden from clients. */
  error(error: unknown, requestId?: string): void;
}

export const LOG_LEVELS = ["info", "warn", "error", "silent"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Writes one JSON object per line to standard error. */
export function createJsonLog(level: LogLevel): Log {
  // Entries are written in batches to save a system call per request. They are dropped if the buffer fills up.
  const batches = { sync: false, minLength: 8192, periodicFlush: 200, maxLength: 16 * 1024 * 1024 };
  const destination = pino.destination({ dest: 2, ...(level === "info" ? batches : { sync: true }) });
  const logger = pino({ level, base: undefined, formatters: { level: (label) => ({ level: label }) } }, destination);
  return {
    request: (entry) => logger.info(withTraceIds(entry), "request"),
    info: (message) => logger.info(message),
    warn: (message) => logger.warn(message),
    error(error, requestId) {
      logger.error(withTraceIds({ requestId, error: describeError(error) }), "internal error");
      destination.flush();
    },
  };
}

function withTraceIds(entry: object): object {
  const ids = traceIds();
  return ids ? { ...entry, ...ids } : entry;
}

function describeError(error: unknown, maxCauses = 3): object {
  if (!(error instanceof Error)) return { message: messageOf(error) };
  const stack = error.stack?.replace(error.message, "").match(/(?<=^ {4}at ).*/gm);
  const cause = maxCauses > 0 && error.cause !== undefined ? describeError(error.cause, maxCauses - 1) : undefined;
  const code = "code" in error && typeof error.code === "string" ? error.code : undefined;
  const details = describeDatabaseError(error);
  if (details) return { type: "DatabaseError", code, ...details, stack };
  return { type: error.name, code, message: error.message, stack, cause };
}
