/** The user on whose behalf a request runs. An anonymous request has no viewer. */
export interface Viewer {
  /** The `sub` claim of the token. */
  readonly id: string;
  readonly roles: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
}

/** A viewer as the user's code passes it, where only `id` is required. */
export type GivenViewer = Pick<Viewer, "id"> & Partial<Viewer>;

export function viewerFrom({ id, roles = [], claims }: GivenViewer): Viewer {
  return { id, roles, claims: { ...(id === "" ? {} : { sub: id }), ...claims } };
}
