import { writeFileSync } from "node:fs";
import path from "node:path";
import { inspect } from "node:util";
import { SetupError } from "../../../src/core/common/errors";
import { openDatabase, type DatabaseOptions } from "../../../src/databases/postgres/open";
import { startCluster, type Cluster } from "../../support/cluster";
import { freePort } from "../../support/daemon";
import { sqlAt } from "../../support/database";
import { describeWith } from "../../support/parts";
import { eventually } from "../../support/waiting";
import { ask } from "./helpers";

async function refusal(options: Partial<DatabaseOptions>) {
  const error = await openDatabase({ dir: ".", ...options }).then(
    (db) => db.close(),
    (error) => error,
  );
  expect(error).toBeInstanceOf(SetupError);
  expect(inspect(error, { depth: 9 })).not.toMatch(/hunter|31337/);
  return error.message;
}

test.each([
  ["", "does not start with postgres://"],
  ["mysql://ada:hunter2@127.0.0.1/shop", "does not start with postgres://"],
  ["host=127.0.0.1 password=hunter2", "does not start with postgres://"],
  ["postgres://ada:hunter#2@127.0.0.1/shop", "percent-encoded"],
  ["postgres://ada:31337/hunter@127.0.0.1/shop", "percent-encoded"],
  ["postgres://ada:31337?hunter@127.0.0.1/shop", "percent-encoded"],
  ["postgres://ada:hunter2@127.0.0.1:port/shop", "malformed"],
  ["postgres://ada:hunter2@127.0.0.1/shop?sslrootcert=/no/such.pem", "/no/such.pem"],
])("the URL %j is refused without its password", async (url, message) => {
  expect(await refusal({ url })).toContain(message);
});

test("a port where nothing listens is named", async () => {
  const port = await freePort();
  expect(await refusal({ url: `postgres://ada:hunter2@127.0.0.1:${port}/shop` })).toContain(
    `Nothing listens at 127.0.0.1:${port}. Start`,
  );
});

test("settings of the other kind of database are refused", async () => {
  const url = `postgres://127.0.0.1:${await freePort()}/shop`;
  expect(await refusal({ replicas: [url] })).toContain("has no replicas");
  expect(await refusal({ url, reset: true })).toContain("Only the embedded database can be reset");
});

describeWith("initdb")("a server that wants a password", () => {
  let cluster: Cluster;
  const at = (credentials: string, rest = "postgres") => `postgres://${credentials}@127.0.0.1:${cluster.port}/${rest}`;
  const ada = `ada:${encodeURIComponent("hunter@/#?%")}`;

  beforeAll(async () => {
    cluster = await startCluster();
    await cluster.sql("CREATE USER ada PASSWORD 'hunter@/#?%'; CREATE USER crowded CONNECTION LIMIT 0");
    const rules = "host all ada 127.0.0.1/32 scram-sha-256\nhost all postgres,crowded 127.0.0.1/32 trust\n";
    writeFileSync(path.join(cluster.dataDir, "pg_hba.conf"), rules);
    await cluster.sql("SELECT pg_reload_conf()");
    await eventually(() => expect(sqlAt(at("ada:wrong"), "SELECT 1")).rejects.toThrow());
  });
  afterAll(() => cluster.remove());

  test("takes one with reserved characters, percent-encoded", async () => {
    const db = await openDatabase({ dir: ".", url: at(ada) });
    expect(await ask(db, "SELECT current_user, current_setting('application_name')")).toEqual([["ada", "espalier"]]);
    await db.close();
  });

  test.each([
    ["ada:hunter2", "postgres", 'refused the password of "ada"'],
    ["ada", "postgres", 'refused the password of "ada", or wants one'],
    [ada, "shop", 'has no database "shop". Create it'],
    [ada, "postgres?sslmode=verify-full", "does not offer TLS"],
    ["stranger:hunter2", "postgres", "pg_hba.conf"],
    ["crowded", "postgres", "Lower poolSize"],
  ])("explains its refusal of %s at %s", async (credentials, rest, message) => {
    expect(await refusal({ url: at(credentials, rest) })).toContain(message);
  });
});
