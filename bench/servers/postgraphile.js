// As its documentation advises for production: used as a library, GRAPHILE_ENV=production, no GraphiQL, watching or
// explaining, and a statement timeout set once for each connection. Lists spare it the work of connections.
import { createServer } from "node:http";
import pg from "pg";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

const pool = new pg.Pool({
  connectionString: process.env.DATABASE_URL,
  max: 10,
  options: "-c jit=off -c statement_timeout=30000",
});

const KeepIdPlugin = {
  name: "KeepIdPlugin",
  version: "1.0.0",
  inflection: { replace: { _attributeName: (previous, _, details) => previous({ ...details, skipRowId: true }) } },
};

const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  plugins: [KeepIdPlugin],
  disablePlugins: ["NodePlugin", "PgIndexBehaviorsPlugin"],
  pgServices: [makePgService({ pool, schemas: ["public"], pubsub: false })],
  schema: { defaultBehavior: "+list -connection" },
  grafserv: { graphiql: false, watch: false, websockets: false },
  grafast: { explain: false },
});

const server = createServer();
await instance.createServ(grafserv).addTo(server);
await instance.getSchema();
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}/graphql`));
