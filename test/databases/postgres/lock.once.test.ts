import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { lock } from "../../../src/databases/postgres/embedded/lock";
import { makeFolder, removeFolder, ROOT } from "../../support/folders";

let root: string;
let children: ChildProcess[] = [];
beforeEach(() => (root = makeFolder()));
afterEach(() => {
  for (const child of children) child.kill("SIGKILL");
  children = [];
  removeFolder(root);
});

/** A process that tries to take the lock on each message, replies with the outcome, and keeps running. */
async function contender(dir: string) {
  const code = `
    const { lock } = require(${JSON.stringify(path.join(ROOT, "dist/databases/postgres/embedded/lock.js"))});
    process.on("message", () => lock(${JSON.stringify(dir)}).then(() => "held", (error) => error.message).then((outcome) => process.send(outcome)));
    process.send("ready");`;
  writeFileSync(path.join(root, "espalier"), code);
  const child = spawn(process.execPath, [path.join(root, "espalier"), "dev", "--token", "hunter2"], {
    stdio: [0, 1, 2, "ipc"],
  });
  children.push(child);
  await once(child, "message");
  return {
    child,
    async attempt() {
      child.send("go");
      return (await once(child, "message"))[0];
    },
    async kill() {
      child.kill("SIGKILL");
      await once(child, "exit");
    },
  };
}

test.each([
  ["a short path", "lock"],
  ["a path too long for a socket", `${"long ".repeat(30)}é/lock`],
])("in %s, the holder is named while it lives, stopped or not, and replaced once killed", async (_, name) => {
  const dir = path.join(root, name);
  const holder = await contender(dir);
  expect(await holder.attempt()).toBe("held");
  const files = readdirSync(dir);
  expect(files.map((file) => path.extname(file)).sort()).toEqual([".json", ".sock"]);
  holder.child.kill("SIGSTOP");
  await expect(lock(dir)).rejects.toThrow(`is held by process ${holder.child.pid} (espalier dev). Stop it first`);
  expect(readdirSync(dir)).toEqual(files);

  await holder.kill();
  const unlock = await lock(dir);
  await unlock();
  expect(readdirSync(dir)).toEqual([]);
});

test("a stale lock recovers although another process now has its id", async () => {
  const dir = path.join(root, "lock");
  const holder = await contender(dir);
  await holder.attempt();
  await holder.kill();
  const claim = path.join(
    dir,
    readdirSync(dir).find((file) => file.endsWith(".json"))!,
  );
  writeFileSync(claim, JSON.stringify({ ...JSON.parse(readFileSync(claim, "utf8")), pid: process.pid }));
  expect(await (await contender(dir)).attempt()).toBe("held");
});

test("of several that start at once over a stale lock, exactly one wins", async () => {
  const dir = path.join(root, "lock");
  const waiting = [];
  for (let count = 0; count < 6; count++) waiting.push(await contender(dir));
  while (waiting.length > 1) {
    const outcomes = await Promise.all(waiting.map(({ attempt }) => attempt()));
    expect(outcomes.filter((outcome) => outcome === "held")).toHaveLength(1);
    await waiting.splice(outcomes.indexOf("held"), 1)[0].kill();
  }
});
