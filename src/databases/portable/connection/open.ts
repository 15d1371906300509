import type { ServerRoute } from "../../common/server-route";
import { Sessions } from "../../common/sessions";
import type { Connections, PortableSession } from "../database";
import type { Pool } from "./pool";
import { PooledSession } from "./session";

/** The `Connections` whose sessions use the route's pools. */
export function connectionsOn(
  route: ServerRoute<Pool>,
  traits: Pick<Connections, "product" | "maxParameters" | "maxStatementBytes">,
): Connections {
  const sessions = new Sessions<PortableSession>((...given) => new PooledSession(traits.product, route, ...given));
  let closing: Promise<void> | undefined;
  return {
    ...traits,
    kind: "server",
    session: (options) => sessions.start(options),
    ready: () => route.ready(),
    pools: () => route.pools(),
    close() {
      sessions.cancelAll();
      return (closing ??= route.close());
    },
  };
}
