export interface AuthSettings {
  /** Signs and checks HS256 tokens; 32 bytes or more. */
  readonly secret?: string;
  /** Where an identity provider publishes its keys. Needs `issuer` and `audience`. */
  readonly jwksUrl?: string;
  readonly issuer?: string;
  readonly audience?: string;
  /** The claim that lists the viewer's roles: a name, or a path such as `realm_access.roles`. Default: `roles`. */
  readonly rolesClaim?: string;
}

export interface TokenContent {
  readonly sub: string;
  readonly roles?: readonly string[];
  readonly claims?: Readonly<Record<string, unknown>>;
  /** Seconds, or a span such as `"15m"` or `"7d"`. Default: an hour. */
  readonly expiresIn?: number | string;
}
