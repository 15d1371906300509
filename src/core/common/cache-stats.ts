/** How well a cache works, for the metrics. */
export interface CacheStats {
  readonly hits: number;
  readonly misses: number;
  /** The number of entries. */
  readonly size: number;
}
