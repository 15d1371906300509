// Bounds the sum of what a server's requests hold in memory, and how many of them wait. The amounts are estimates.
//
// - A small request may use any free memory.
// - A large one leaves the last quarter to the small ones, and takes at most half of the rest at a time. So the larger a
//   request is, the sooner it is refused.
// - Requests with large inputs leave a fifth of the database's connections to the others. They start two at a time, since
//   more would share the one thread and only add to the heap. One that takes long, as behind a lock, lets the next start.
// - One request at a time may go outside the budget, bounded only by its own limits. So every request can run on an idle
//   server, and those that wait for memory cannot all wait for each other.

import { type Limits, RetryLaterError } from "../../core/common/limits";

/** A request that holds no more than this is small. */
const SMALL_BYTES = 256 * 1024;
const LARGE_SHARE = 3 / 4;
/** Bodies that wait get only this share, so that there is room left to run them. */
const WAITING_SHARE = 1 / 4;

/** An input that takes more than this once it is parsed is large. */
const LARGE_INPUT_BYTES = 1024 * 1024;
const LARGE_INPUT_SHARE_OF_CONNECTIONS = 4 / 5;
const MAX_RECENT_LARGE_INPUTS = 2;
const RECENT_MS = 1_000;

/** What any request takes: its socket, its state and its promises. */
export const REQUEST_BYTES = 16 * 1024;

/** A text takes up to two bytes a character in the heap. */
export const BYTES_PER_CHARACTER = 2;

/** One request's part of the budget. Only `Budget` changes it. */
export class Reservation {
  bytes = 0;
  released = false;
  /** Lets the code that is filling a buffer for the request drop it. */
  onRelease: (() => void) | undefined;

  constructor(readonly budget: Budget) {}
}

export class Budget {
  #requests = 0;
  /** The bytes of all reservations but `#outside`. */
  #bytes = 0;
  #outside: Reservation | undefined;
  readonly #waiting = new Map<
    Reservation,
    { readonly held: number; readonly bytes: number; readonly start: () => void }
  >();
  /** What the waiting requests hold already. */
  #waitingBytes = 0;
  /** The requests that are running with a large input, and whether each has started within `RECENT_MS`. */
  readonly #largeInputs = new Map<Reservation, { isRecent: boolean }>();
  #wakingUp = false;

  constructor(
    public limits: Limits,
    /** How many requests the database can work on at once. */
    private readonly connections: number,
  ) {}

  /** The estimated memory that all requests hold. One request may take it past `limits.memoryBytes`. */
  get usedBytes(): number {
    return this.#bytes + (this.#outside?.bytes ?? 0);
  }

  /** The requests that have been admitted, and whose responses are not yet sent in full. */
  get activeRequests(): number {
    return this.#requests;
  }

  /** The requests for which there is no connection, or no memory yet. */
  get queuedRequests(): number {
    return Math.max(this.#requests - this.connections, this.#waiting.size);
  }

  /** Admits a request that is about to read `bodyBytes`, or throws `UNAVAILABLE`. */
  admit(bodyBytes: number): Reservation {
    if (this.queuedRequests >= this.limits.queue) throw this.overloaded("queue");
    if (!this.hasRoomToWait(bodyBytes)) throw this.overloaded("memoryBytes");
    const reservation = new Reservation(this);
    this.take(reservation, REQUEST_BYTES + bodyBytes);
    this.#requests++;
    return reservation;
  }

  /** Whether a body of this size may join those that wait. */
  hasRoomToWait(bodyBytes: number): boolean {
    if (this.#waiting.size === 0 || bodyBytes <= REQUEST_BYTES) return true;
    return this.#waitingBytes + bodyBytes <= this.limits.memoryBytes * WAITING_SHARE;
  }

  /** Adds to a reservation, or throws `UNAVAILABLE`. */
  take(reservation: Reservation, bytes: number): void {
    if (!this.tryTake(reservation, bytes)) throw this.overloaded("memoryBytes");
  }

  tryTake(reservation: Reservation, bytes: number): boolean {
    return this.#add(reservation, bytes, this.#waiting.size === 0);
  }

  /**
   * Throws what `take` would throw, but takes no bytes. A request that will have to go outside the budget does so now,
   * so that it cannot lose that place while the database works on it.
   */
  checkRoom(reservation: Reservation, bytes: number): void {
    if (reservation.released || reservation === this.#outside || this.#hasRoom(reservation.bytes + bytes, bytes))
      return;
    if (this.#waiting.size > 0 || !this.#goOutside(reservation)) throw this.overloaded("memoryBytes");
  }

  /** Adds what a parsed input will take, if the request may start now. If not, it has to `waitFor` that. */
  tryStart(reservation: Reservation, bytes: number): boolean {
    return this.#start(reservation, bytes, this.#waiting.size === 0);
  }

  /** Adds what a parsed input will take, once the request may start. If the reservation is released first, it never resolves. */
  waitFor(reservation: Reservation, bytes: number): Promise<void> {
    this.#waitingBytes += reservation.bytes;
    return new Promise((start) => this.#waiting.set(reservation, { held: reservation.bytes, bytes, start }));
  }

  /** Sets a reservation to what its request is known to hold, whether or not there is room. */
  resize(reservation: Reservation, bytes: number): void {
    if (reservation.released) return;
    if (reservation !== this.#outside) this.#bytes += bytes - reservation.bytes;
    reservation.bytes = bytes;
    if (reservation === this.#outside && (bytes === 0 || this.#hasRoom(bytes, bytes))) {
      this.#outside = undefined;
      this.#bytes += bytes;
    }
    if (this.#largeInputs.size > 0 && bytes <= LARGE_INPUT_BYTES) this.#largeInputs.delete(reservation);
    this.#wakeUp();
  }

  release(reservation: Reservation): void {
    if (reservation.released) return;
    if (this.#waiting.size > 0) this.#stopWaiting(reservation);
    this.resize(reservation, 0);
    reservation.released = true;
    this.#requests--;
    reservation.onRelease?.();
  }

  overloaded(setting: "memoryBytes" | "queue"): RetryLaterError {
    const cause = setting === "queue" ? "Too many requests are waiting" : "Other requests hold the server's memory";
    const message = `${cause} (limits.${setting} is ${this.limits[setting]}). Send this one again shortly.`;
    return new RetryLaterError("UNAVAILABLE", message, 1);
  }

  #hasRoom(total: number, added: number): boolean {
    const { memoryBytes } = this.limits;
    return total <= SMALL_BYTES
      ? this.#bytes + added <= memoryBytes
      : this.#bytes + 2 * added <= memoryBytes * LARGE_SHARE;
  }

  #add(reservation: Reservation, bytes: number, mayGoOutside: boolean): boolean {
    if (reservation.released) return true;
    if (reservation !== this.#outside) {
      if (this.#hasRoom(reservation.bytes + bytes, bytes)) this.#bytes += bytes;
      else if (!mayGoOutside || !this.#goOutside(reservation)) return false;
    }
    reservation.bytes += bytes;
    return true;
  }

  #goOutside(reservation: Reservation): boolean {
    if (this.#outside) return false;
    this.#outside = reservation;
    this.#bytes -= reservation.bytes;
    return true;
  }

  #start(reservation: Reservation, bytes: number, mayGoOutside: boolean): boolean {
    if (bytes <= LARGE_INPUT_BYTES || reservation.released) return this.#add(reservation, bytes, mayGoOutside);
    const max = Math.max(2, Math.floor(this.connections * LARGE_INPUT_SHARE_OF_CONNECTIONS));
    const recent = [...this.#largeInputs.values()].filter(({ isRecent }) => isRecent).length;
    if (this.#largeInputs.size >= max || recent >= MAX_RECENT_LARGE_INPUTS) return false;
    if (!this.#add(reservation, bytes, mayGoOutside)) return false;
    const state = { isRecent: true };
    this.#largeInputs.set(reservation, state);
    setTimeout(() => {
      state.isRecent = false;
      this.#wakeUp();
    }, RECENT_MS).unref();
    return true;
  }

  #stopWaiting(reservation: Reservation): void {
    this.#waitingBytes -= this.#waiting.get(reservation)?.held ?? 0;
    this.#waiting.delete(reservation);
  }

  /** Starts one request in each turn of the event loop, so that small requests are served in between. */
  #wakeUp(): void {
    if (this.#waiting.size === 0 || this.#wakingUp) return;
    this.#wakingUp = true;
    setImmediate(() => this.#startNext());
  }

  /** The request that has waited longest is the first to go outside the budget, so smaller ones cannot starve it. */
  #startNext(): void {
    this.#wakingUp = false;
    for (const [reservation, { bytes, start }] of this.#waiting) {
      if (!this.#start(reservation, bytes, true)) continue;
      this.#stopWaiting(reservation);
      start();
      this.#wakeUp();
      return;
    }
  }
}
