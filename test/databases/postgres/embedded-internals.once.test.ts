// These tests fail when an upgrade of PGlite or pg changes undocumented behaviour that the embedded database relies on,
// in src/databases/postgres/embedded/pglite.ts and socket.ts.

import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { Duplex } from "node:stream";
import { promisify } from "node:util";
import pg from "pg";
import { EmbeddedSocket, MESSAGE_TYPE } from "../../../src/databases/postgres/embedded/socket";
import { createTestPlace } from "../../support/database";
import { ROOT } from "../../support/folders";

describe("PGlite", () => {
  let seen;

  // PGlite runs in a separate process, because it sets the exit code of the process that it runs in.
  beforeAll(async () => {
    const { dir, remove } = await createTestPlace({}, true);
    const code = `(async () => {
      const { PGlite } = require("@electric-sql/pglite");
      const seen = { startParams: PGlite.defaultStartParams, synced: [], thrown: [], stderr: [] };
      const preRun = ({ FS, NODEFS }) => {
        seen.members = [FS.isDir, NODEFS.tryFSOperation, NODEFS.stream_ops.fsync].map((member) => typeof member);
        NODEFS.stream_ops.fsync = ({ nfd, node }) => (seen.synced.push([typeof nfd, typeof node.mode].join()), 0);
      };
      const setup = async (_, options) => ({ emscriptenOpts: { ...options, preRun: [...options.preRun, preRun] } });
      const database = await PGlite.create({
        dataDir: ${JSON.stringify(path.join(dir, ".espalier/database/data"))},
        startParams: [...PGlite.defaultStartParams.filter((flag) => flag !== "-F"), "-c", "wal_sync_method=fsync"],
        extensions: { probe: { name: "probe", setup } },
        onStderr: (line) => (seen.stderr.push(line), false),
      });
      seen.synced = [];
      await database.exec("CREATE TABLE t (id int)");

      const step = database.Module._PostgresMainLoopOnce;
      database.Module._PostgresMainLoopOnce = () => {
        try {
          step();
        } catch (error) {
          seen.thrown.push(error.status);
          throw error;
        }
      };
      await database.exec("SELECT 1 / 0").catch(() => {});
      fs.writeSync(1, JSON.stringify(seen));
      process.exit(0);
    })()`;
    try {
      seen = JSON.parse((await promisify(execFile)(process.execPath, ["-e", code], { cwd: ROOT })).stdout);
    } finally {
      await remove();
    }
  });

  test("has its WebAssembly file beside its entry point", () => {
    expect(existsSync(path.join(path.dirname(require.resolve("@electric-sql/pglite")), "pglite.wasm"))).toBe(true);
  });

  test("turns fsync off with the flag -F", () => {
    expect(seen.startParams).toContain("-F");
  });

  test("has no fsync in its file system, and on a commit calls one that is added before it starts", () => {
    expect(seen.members).toEqual(["function", "function", "undefined"]);
    expect(new Set(seen.synced)).toEqual(new Set(["number,number"]));
  });

  test("calls the main loop through its module, and leaves it with status 100 on an SQL error", () => {
    expect(seen.thrown).toEqual([100]);
  });

  test("passes PostgreSQL's log lines to onStderr, with their severity", () => {
    expect(seen.stderr).toContainEqual(expect.stringMatching(/\bERROR: +division by zero/));
  });
});

test("pg writes only whole messages, and calls only the socket methods that EmbeddedSocket has", async () => {
  const message = (type: string, ...body: number[]) =>
    Buffer.from([type.charCodeAt(0), 0, 0, 0, 4 + body.length, ...body]);
  const ready = message("Z", "I".charCodeAt(0));
  const writes: Buffer[] = [];
  const socket = new Duplex({
    read() {},
    write(chunk, _, done) {
      writes.push(chunk);
      if (chunk[0] === MESSAGE_TYPE.startup) this.push(Buffer.concat([message("R", 0, 0, 0, 0), ready]));
      if ("QS".includes(String.fromCharCode(chunk[0]))) this.push(ready);
      done();
      if (chunk[0] === MESSAGE_TYPE.terminate) this.destroy();
    },
  });
  // Any other method of a TCP socket is missing here, so a call of it would throw.
  const methods = Object.getOwnPropertyNames(EmbeddedSocket.prototype).filter((name) => !(name in socket));
  for (const name of methods) socket[name] = () => {};
  socket.connect = () => process.nextTick(() => socket.emit("connect"));

  const client = new pg.Client({ stream: () => socket, user: "postgres", ssl: false, sslnegotiation: "postgres" });
  await client.connect();
  client.unref();
  client.ref();
  await client.query("SELECT 1");
  await client.query("SELECT $1", ["x".repeat(200_000)]);
  await client.end();

  // A message's length includes itself, but not the type before it. The startup message has no type.
  const [startup, ...others] = writes;
  expect(startup.readInt32BE(0)).toBe(startup.length);
  expect(others.map((chunk) => chunk.readInt32BE(1) + 1)).toEqual(others.map(({ length }) => length));
  expect(others.map((chunk) => String.fromCharCode(chunk[0])).join("")).toBe("QPBDESX");
});
