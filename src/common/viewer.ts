/** Who a request acts for. An anonymous request has none. */
export interface Viewer {
  /** The token's `sub`. */
  readonly id: string;
  readonly roles: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
}
