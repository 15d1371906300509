/** What is logged of a request: never its document, variables or headers. */
export interface RequestEntry {
  readonly requestId: string;
  readonly method?: string;
  /** Undefined when the client left first. */
  readonly status?: number;
  readonly ms: number;
  readonly operation?: string;
  readonly errors?: readonly string[];
}

export interface Log {
  request(entry: RequestEntry): void;
  info(message: string): void;
  warn(message: string): void;
  /** A fault that no client was told the cause of. */
  error(error: unknown, requestId?: string): void;
}
