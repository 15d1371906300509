// This folder makes a mutation that is sent with an idempotency key take effect at most once. The request's transaction
// begins by claiming the key, which waits for any other request that has it, and ends by storing the response. So a
// record exists exactly if the mutation was committed.

import { type ExecutionResult, OperationTypeNode } from "graphql";
import { badInput, defined, EspalierError } from "../../core/common/errors";
import { parseJson, stringifyJson } from "../../core/common/json";
import type { Viewer } from "../../core/common/viewer";
import type { OperationRequest } from "../request/engine";
import { identityOf } from "../request/identity";
import type { RequestState } from "../request/request-state";
import type { PreparedOperation } from "../request/run-operation";
import type { Runtime } from "../request/runtime";
import { requestFingerprint } from "./fingerprint";
import { RecordCipher } from "./record";

/** Visible ASCII characters except the comma, with which HTTP joins the values of a header that is sent twice. */
const VALID_KEY = /^[\x21-\x2b\x2d-\x7e]{1,255}$/;

/** All callers without a `sub` share their keys, so a short one might be another caller's. */
const MIN_ANONYMOUS_LENGTH = 16;

const warned = new WeakSet<Runtime>();

/** Gives undefined if the request's key is to be ignored. It throws if the key is not valid. */
export function idempotentMutation(request: RequestState, given: OperationRequest): IdempotentMutation | undefined {
  const { idempotency, document, operation, variables, viewer } = given;
  if (!idempotency || operation.operation !== OperationTypeNode.MUTATION) return undefined;
  const { runtime } = request;
  if (!runtime.model.idempotency) {
    if (!warned.has(runtime)) {
      runtime.onWarning(
        "A mutation came with an Idempotency-Key header, which is ignored, so a repeat would run again. " +
          'Add "extend schema @idempotency" to the model, and migrate.',
      );
    }
    warned.add(runtime);
    return undefined;
  }
  // The viewer is the one who sent the request, whatever `ctx.become` makes of it later.
  const key = checkedKey(idempotency.key, viewer);
  const { rowSecurity } = runtime.model;
  const databaseRole = rowSecurity && identityOf(rowSecurity, viewer).role;
  const cipher = new RecordCipher(key, viewer, databaseRole, requestFingerprint(document, operation, variables));
  return new IdempotentMutation(request, cipher, given.allowRaw, idempotency.onReplay);
}

function checkedKey(header: string, viewer: Viewer | null): string {
  // Some clients send the key as a structured header's string, in quotes.
  const key = /^"(.*)"$/.exec(header)?.[1] ?? header;
  if (!VALID_KEY.test(key)) {
    throw badInput(
      "The Idempotency-Key header must be sent once, with 1 to 255 ASCII characters and no space or comma. " +
        "Use a random UUID.",
    );
  }
  if (!viewer?.id && key.length < MIN_ANONYMOUS_LENGTH) {
    throw badInput(
      `Without a signed-in viewer, the Idempotency-Key header must have ${MIN_ANONYMOUS_LENGTH} characters or more, ` +
        "so that no other client uses the same. Use a random UUID.",
    );
  }
  return key;
}

function isOutcomeUnknown(error: unknown): error is EspalierError {
  return error instanceof EspalierError && error.code === "OUTCOME_UNKNOWN";
}

/** One try of a mutation that has a key. */
class IdempotentMutation {
  #isRepeat = false;
  #hasKey = false;
  /** The encrypted response that this try has stored. Its nonce sets it apart from any other try's. */
  #saved: string | undefined;

  constructor(
    private readonly request: RequestState,
    private readonly cipher: RecordCipher,
    private readonly allowRaw: boolean,
    private readonly onReplay: () => void,
  ) {}

  /** Runs the mutation and stores its response, or else gives the stored one. */
  async run(mutation: PreparedOperation): Promise<string | ExecutionResult> {
    const { request, cipher } = this;
    const { store, model } = request.runtime;
    const found = await store.idempotency.claim(request.session, cipher.id).catch((error: unknown) => {
      throw this.explain(error) ?? error;
    });
    this.#hasKey = true;
    this.#assertNotCancelled();
    if (found) {
      this.#isRepeat = true;
      return this.#resultOf(cipher.decrypt(found));
    }

    const result = await mutation.run();
    this.#assertNotCancelled();
    if (typeof result !== "string" && result.errors) return result;
    const data = typeof result === "string" ? result : stringifyJson(result.data);
    const record = cipher.encrypt(data);
    // A repeat will read the record as a row. One that is too large for that must not be committed.
    request.memory.admitRow([record.response]);
    this.#assertNotCancelled();
    const { keepSeconds } = defined(model.idempotency, "@idempotency");
    await store.idempotency.save(request.session, cipher.id, record, keepSeconds);
    this.#saved = record.response;
    return this.#resultOf(data);
  }

  /** Gives a better error for a timeout during the wait for the key, where asking for less would not help. */
  explain(error: unknown): EspalierError | undefined {
    if (this.#hasKey || !(error instanceof EspalierError) || error.code !== "TIMEOUT") return undefined;
    // The wait may also have been for a connection.
    const message =
      "The request timed out before it could start, most likely because the first request with this Idempotency-Key " +
      "is still running. Send it again with the same key.";
    return new EspalierError("TIMEOUT", message, { cause: error.cause });
  }

  async commit(): Promise<void> {
    if (this.#isRepeat) {
      // A repeat has written nothing, and a rollback, unlike a commit, cannot fail.
      await this.request.session.rollback();
      this.onReplay();
      return;
    }
    try {
      await this.request.commit(async (error) => isOutcomeUnknown(error) && (await this.#findOwnRecord()));
    } catch (error) {
      if (!isOutcomeUnknown(error)) throw error;
      const message =
        "The connection to the database broke during the commit, so either all of the request was written or none of " +
        "it. Send it again with the same Idempotency-Key.";
      throw new EspalierError(error.code, message, { cause: error.cause });
    }
  }

  /** Asks over another connection whether the commit took place. It gives false if it cannot tell by the deadline. */
  async #findOwnRecord(): Promise<boolean> {
    const { runtime, session: broken, deadline } = this.request;
    await broken.rollback();
    const session = runtime.database.session({ mode: "write" });
    const timer = setTimeout(() => session.cancel(this.request.exceeded("timeoutMs")), deadline - Date.now());
    const found = await runtime.store.idempotency.claim(session, this.cipher.id).catch(() => undefined);
    clearTimeout(timer);
    void session.rollback();
    return found !== undefined && found.response === this.#saved;
  }

  /** The first response is made from the stored text too, so that it cannot differ from a repeat's. */
  #resultOf(data: string): string | ExecutionResult {
    if (this.allowRaw) return data;
    this.request.response.admitParsing(data);
    return { data: parseJson(data) as ExecutionResult["data"] };
  }

  #assertNotCancelled(): void {
    if (this.request.cancelReason) throw this.request.cancelReason;
  }
}
