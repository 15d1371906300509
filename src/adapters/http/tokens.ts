import { LRUCache } from "lru-cache";
import { EspalierError } from "../../core/common/errors";
import type { Viewer } from "../../core/common/viewer";
import type { AuthSettings, TokenContent } from "./auth";
import type { Jwt } from "./jwt";

export interface Tokens {
  /** The viewer that an Authorization header stands for, if any. Rejects with `UNAUTHENTICATED` or `UNAVAILABLE`. */
  authenticate(header: string): Promise<Viewer | null>;
  sign(content: TokenContent): Promise<string>;
}

/** How long a token that was checked is taken on trust, unless it expires first. */
const TRUST_MS = 30_000;

export function createTokens(auth: AuthSettings): Tokens {
  // Many servers see no token, and need not load jose.
  let jwt: Promise<Jwt> | undefined;
  const load = () => (jwt ??= import("./jwt.js").then(({ createJwt }) => createJwt(auth)));
  const checked = new LRUCache<string, { viewer: Viewer | null; until: number }>({
    max: 10_000,
    maxSize: 4 * 1024 * 1024,
    sizeCalculation: (_, header) => header.length,
  });

  return {
    async authenticate(header) {
      const known = checked.get(header);
      if (known && Date.now() < known.until) return known.viewer;

      const token = /^Bearer +(\S+)$/i.exec(header)?.[1];
      if (!token) throw new EspalierError("UNAUTHENTICATED", 'The Authorization header must be "Bearer" and a token.');
      const bearer = await (await load()).verify(token);
      const viewer = isPublicKey(bearer) ? null : bearer;
      checked.set(header, { viewer, until: Math.min(Date.now() + TRUST_MS, Number(bearer.claims.exp) * 1000) });
      return viewer;
    },
    sign: async (content) => (await load()).sign(content),
  };
}

/** Supabase's public key is a token signed with the project's secret, which every visitor's browser holds. */
function isPublicKey({ id, claims }: Viewer): boolean {
  return id === "" && claims.role === "anon";
}
