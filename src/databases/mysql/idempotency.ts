import { idempotencyTable, type IdempotencySyntax } from "../portable/idempotency";
import { param, raw, sql } from "../portable/sql";
import { NO_SUCH_TABLE } from "./errors";

export const mysqlIdempotency: IdempotencySyntax = {
  types: { hash: "varbinary(32)", format: "smallint", time: "datetime(6)", bytes: "longblob" },
  timeIn: (seconds) => sql`UTC_TIMESTAMP(6) + INTERVAL ${param(BigInt(seconds))} SECOND`,
  // Those who wait for a new row's lock deadlock if it is rolled back. A lock's name holds for the whole server.
  lock: (id) => sql`SELECT GET_LOCK(SHA2(CONCAT(HEX(DATABASE()), ${param(id.toString("hex"))}), 256), 31536000)`,
  skipLocked: sql`FOR UPDATE SKIP LOCKED`,
  orUpdate: (columns) =>
    raw(`ON DUPLICATE KEY UPDATE ${columns.map((each) => `${each} = VALUES(${each})`).join(", ")}`),
  isMissingTable: ({ errno }) => errno === NO_SUCH_TABLE,
};

export const IDEMPOTENCY_TABLE = idempotencyTable(mysqlIdempotency);
