import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { DatabaseError } from "pg";
import { serialize } from "pg-protocol";
import { sendCancelRequest } from "../../../src/databases/postgres/connection/connection";
import { createTestDatabase, type TestDatabase } from "../../support/database";

// These tests cover the undocumented behaviour of `pg` and `pg-protocol` that connection/exchange.ts and
// connection/connection.ts rely on. If one fails after an upgrade, those files have to change.

let db: TestDatabase;
let client;
beforeAll(async () => {
  db = await createTestDatabase({ poolSize: 1 });
  client = await db.pool.connect();
});
afterAll(async () => {
  client.release();
  await db.close();
});

/** Submits raw messages, and gives the driver's calls in order. */
function submit(...texts: string[]) {
  const calls: unknown[][] = [];
  const messages = texts.flatMap((text) => [serialize.parse({ text }), serialize.bind(), serialize.execute()]);
  return new Promise<unknown[][]>((resolve) => {
    client.query({
      submit: ({ stream }) => void stream.write(Buffer.concat([...messages, serialize.sync()])),
      handleDataRow: ({ fields }) => calls.push(["row", fields]),
      handleCommandComplete: ({ text }) => calls.push(["complete", text]),
      handleEmptyQuery: () => calls.push(["empty"]),
      handleError: (error) => calls.push(["error", error]),
      handleReadyForQuery: () => calls.push(["ready"]),
    });
    client.connection.once("readyForQuery", () => resolve(calls));
  });
}

test("the driver hands a submitted object each row as unparsed text, with no description", async () => {
  expect(await submit("SELECT 1, NULL, 'é'", "", "SELECT WHERE false")).toEqual([
    ["row", ["1", null, "é"]],
    ["complete", "SELECT 1"],
    ["empty"],
    ["complete", "SELECT 0"],
    ["ready"],
  ]);
});

test("an error is the last call, and has the fields that tell a stale statement", async () => {
  const calls = await submit("SELECT", "DO 'BEGIN PERFORM 1/0; END'", "SELECT 2");
  expect(calls.map(([name]) => name)).toEqual(["row", "complete", "error"]);
  expect(calls[2][1]).toBeInstanceOf(DatabaseError);
  expect(calls[2][1]).toMatchObject({ code: "22012", routine: "int4div", where: expect.stringContaining("PERFORM") });
});

test("the wire reports each command's tag, and the client its transaction's status", async () => {
  const tags: string[] = [];
  client.connection.on("commandComplete", ({ text }) => tags.push(text));
  await client.query("BEGIN; CREATE TABLE a (); ALTER TABLE a ADD b int");
  expect(client.getTransactionStatus()).toBe("T");
  await client.query("ROLLBACK");
  expect(client.getTransactionStatus()).toBe("I");
  expect(tags).toEqual(["BEGIN", "CREATE TABLE", "ALTER TABLE", "ROLLBACK"]);
});

test("the client keeps the process id and the key of the server's greeting", async () => {
  const { rows } = await client.query("SELECT pg_backend_pid() AS pid");
  expect([client.processID, typeof client.secretKey]).toEqual([rows[0].pid, "number"]);
});

test("messages are serialized whole, each in a buffer of its own", () => {
  const messages = [
    serialize.close({ type: "S", name: "s" }),
    serialize.parse({ name: "s", text: "$1" }),
    serialize.bind({ statement: "s", values: ["é", null] }),
    serialize.execute(),
    serialize.sync(),
  ];
  const expected = [
    "43 00000007 53 7300",
    "50 0000000b 7300 243100 0000",
    "42 0000001d 00 7300 0002 0000 0000 0002 00000002 c3a9 ffffffff 0001 0000",
    "45 00000009 00 00000000",
    "53 00000004",
  ];
  expect(messages.map((bytes) => bytes.toString("hex"))).toEqual(expected.map((hex) => hex.replaceAll(" ", "")));
});

test("a cancel request carries the process id and the key", async () => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  sendCancelRequest({ host: "127.0.0.1", port, processID: 7, secretKey: -2, connection: {} });
  const [socket] = await once(server, "connection");
  const [bytes] = await once(socket, "data");
  socket.destroy();
  await once(server.close(), "close");
  expect(bytes.toString("hex")).toBe("0000001004d2162e00000007fffffffe");
});

test("with query_timeout, the driver's timer is cleared through the submitted object's callback", async () => {
  const query = {
    query_timeout: 60_000,
    callback: jest.fn(),
    submit: ({ stream }) => void stream.write(serialize.sync()),
    handleReadyForQuery: () => query.callback(undefined),
  };
  const original = query.callback;
  client.query(query);
  expect(query.callback).not.toBe(original);
  await client.query("SELECT");
  expect(original).toHaveBeenCalledTimes(1);
});
