/** Who a request acts for. An anonymous request has none. */
export interface Viewer {
  /** The token's `sub`. */
  readonly id: string;
  readonly roles: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
}

/** A viewer as the user's code gives one. */
export type GivenViewer = Pick<Viewer, "id"> & Partial<Viewer>;

export function viewerFrom({ id, roles = [], claims }: GivenViewer): Viewer {
  return { id, roles, claims: { ...(id === "" ? {} : { sub: id }), ...claims } };
}
