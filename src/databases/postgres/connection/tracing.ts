// Gives statements their spans, by OpenTelemetry's conventions for databases.

import { Socket } from "node:net";
import { LRUCache } from "lru-cache";
import { DatabaseError } from "pg";
import { errorTypeOf, recorder } from "../../../core/common/tracing";
import type { Connection } from "./connection";
import { summaryOf, withoutValues } from "./statement-text";

const descriptions = new LRUCache<string, { readonly text: string; readonly summary: string }>({
  max: 500,
  maxSize: 2_000_000,
  sizeCalculation: (_, statement) => statement.length + 1,
});

function describe(statement: string) {
  const known = descriptions.get(statement);
  if (known) return known;
  const text = withoutValues(statement);
  const description = { text, summary: summaryOf(text) };
  descriptions.set(statement, description);
  return description;
}

/**
 * Records the statements of the round trip that `running` has just begun. PostgreSQL sends their results together, so
 * each span lasts as long as the round trip. If it fails, `results` tells which statement did; later ones never ran.
 */
export function traceStatements<T>(
  connection: Connection,
  statements: readonly { readonly text: string }[],
  running: Promise<T>,
  results: readonly unknown[] = [],
): Promise<T> {
  const spans = recorder();
  if (!spans) return running;
  const startTime = Date.now();
  const started = performance.now();

  const record = (failure?: { readonly error: unknown }) => {
    const endTime = startTime + performance.now() - started;
    const ran = failure ? statements.slice(0, results.length + 1) : statements;
    for (const [index, statement] of ran.entries()) {
      const { text, summary } = describe(statement.text);
      const failed = index === ran.length - 1 ? failure : undefined;
      const cause = failed && databaseErrorOf(failed.error);
      const attributes = {
        "db.system.name": "postgresql",
        "db.query.text": text,
        "db.query.summary": summary,
        "db.response.status_code": cause?.code,
        ...addressOf(connection),
        ...(statements.length > 1 && { "espalier.pipeline.index": index, "espalier.pipeline.size": statements.length }),
      };
      spans.addClientSpan(summary, attributes, startTime, endTime, failed && errorTypeOf(cause ?? failed.error));
    }
  };
  running.then(
    () => record(),
    (error: unknown) => record({ error }),
  );
  return running;
}

function databaseErrorOf(error: unknown): DatabaseError | undefined {
  if (error instanceof DatabaseError) return error;
  return error instanceof Error ? databaseErrorOf(error.cause) : undefined;
}

/** The embedded database has no address. */
function addressOf({ host, port, database, connection }: Connection) {
  const isServer = connection.stream instanceof Socket;
  return { "db.namespace": database, ...(isServer && { "server.address": host, "server.port": port }) };
}
