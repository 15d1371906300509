import type { Entity } from "../../core/model/model";
import type { Failure, FailureOrigin, Store } from "../../engine/database";
import type { Claims } from "../../engine/plan/claims";
import type { Writer } from "../../engine/write/writer";
import { EspalierError } from "../../core/common/errors";
import { withoutTypeormWrapper } from "../common/failures";
import { isContention } from "./connection/failures";
import { DatabaseError, ReadLimitError, type PortableSession } from "./database";
import { createIdempotencyStore, inspectIdempotencyTable, type IdempotencySyntax } from "./idempotency";
import { createMessageLog, type MessageSyntax } from "./messages";
import type { ReadContext } from "./read/context";
import { createReader } from "./read/reader";
import { refusedComputation } from "./values/refusal";
import type { WriteSyntax } from "./write/syntax";
import { Writers } from "./write/writer";

/** One model's tables in a MySQL, MariaDB or SQLite database. */
export class PortableStore implements Store<PortableSession> {
  readonly reader;
  readonly writers;
  readonly idempotency;
  readonly messages;

  constructor(
    readonly context: ReadContext,
    writeSyntax: WriteSyntax,
    private readonly idempotencySyntax: IdempotencySyntax,
    messageSyntax: MessageSyntax,
  ) {
    this.reader = createReader(context);
    this.writers = new Writers(context, this.reader, writeSyntax);
    this.idempotency = createIdempotencyStore(idempotencySyntax);
    this.messages = createMessageLog(messageSyntax);
  }

  writer(session: PortableSession, claims: Claims = {}): Writer {
    return this.writers.writer(session, claims);
  }

  async inspect(): Promise<readonly string[]> {
    const { connections, model, values } = this.context;
    await values.inspect(connections, model);
    const ofWriters = await this.writers.inspect();
    const ofIdempotency = model.idempotency ? await inspectIdempotencyTable(connections, this.idempotencySyntax) : [];
    return [...ofWriters, ...ofIdempotency];
  }

  refreshStatistics(session: PortableSession, entity: Entity): Promise<void> {
    return this.writers.refreshStatistics(session, entity);
  }

  classify(error: unknown): Failure | undefined {
    const cause = withoutTypeormWrapper(error);
    if (isContention(error)) return { kind: "contention" };
    if (cause instanceof ReadLimitError)
      return cause.limit === "walk" ? { kind: "walkLimit" } : { kind: "limit", limit: cause.limit };
    const refusal =
      this.writers.refusal(error) ?? (cause instanceof DatabaseError ? this.#refusedRead(cause) : undefined);
    return refusal && { kind: "refused", error: refusal };
  }

  #refusedRead(error: DatabaseError): EspalierError | undefined {
    if (!this.context.syntax.isTooComplex(error)) return refusedComputation(error);
    const cause = "The request is nested more deeply, or selects more values of one row, than this database allows.";
    return new EspalierError("LIMIT_EXCEEDED", `${cause} Nest fewer relations in a filter, or send several requests.`);
  }

  originOf(error: unknown): FailureOrigin {
    return this.writers.originOf(error);
  }

  /** These databases defer no triggers. */
  explainCommit(): undefined {
    return undefined;
  }
}
