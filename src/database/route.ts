import type { Source } from "./source";

/** Where sessions get their connections. */
export interface Route {
  pick(replica: boolean): Source;
  /** Reports a connection that could not be made, or broke. True if `pick` will now avoid that source. */
  failed(source: Source, error: unknown): boolean;
}
