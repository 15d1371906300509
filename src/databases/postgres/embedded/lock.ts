import { randomBytes, randomInt } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SetupError } from "../../../core/common/errors";
import { codeOf } from "../connection/failures";
import { isLit, lightBeacon } from "./beacon";

/*
 * A process files a claim under a name of its own, and holds the lock if it then finds no other live claim. Of two
 * that file at once, at least one sees the other and steps back. No file is ever taken over, so clearing away the
 * claim of a dead process cannot harm a live one.
 */

interface Claim {
  readonly pid: number;
  readonly host: string;
  readonly command: string;
  /** Without one, the process id has to do. */
  readonly beacon: boolean;
}

export type Unlock = () => Promise<void>;

const ATTEMPTS = 8;

/** Takes the lock that the folder `dir` stands for, or fails with a `SetupError` that names its holder. */
export async function lock(dir: string): Promise<Unlock> {
  await mkdir(dir, { recursive: true });
  for (let attempt = 1; ; attempt++) {
    let rival = await findRival(dir);
    if (!rival) {
      const stem = path.join(dir, randomBytes(6).toString("hex"));
      const withdraw = await fileClaim(stem);
      rival = await findRival(dir, stem);
      if (!rival) return withdraw;
      await withdraw();
    }
    if (attempt === ATTEMPTS) throw held(dir, rival);
    await sleep(randomInt(5, 60));
  }
}

async function fileClaim(stem: string): Promise<Unlock> {
  const putOut = await lightBeacon(`${stem}.sock`);
  // Later arguments may hold a password or a token.
  const [, script = "node", subcommand = ""] = process.argv;
  const command = `${path.basename(script)} ${/^[a-z]+$/.test(subcommand) ? subcommand : ""}`.trim();
  const claim: Claim = { pid: process.pid, host: hostname(), command, beacon: putOut !== undefined };
  const withdraw = async (): Promise<void> => {
    putOut?.();
    await removeClaim(stem);
  };
  try {
    await writeFile(`${stem}.new`, JSON.stringify(claim));
    await rename(`${stem}.new`, `${stem}.json`);
  } catch (error) {
    await withdraw();
    throw error;
  }
  return withdraw;
}

async function removeClaim(stem: string): Promise<void> {
  for (const ending of ["json", "new", "sock"]) await rm(`${stem}.${ending}`, { force: true });
}

async function findRival(dir: string, own?: string): Promise<Claim | undefined> {
  const stems = (await readdir(dir))
    .filter((file) => file.endsWith(".json"))
    .map((file) => path.join(dir, path.parse(file).name));
  for (const stem of stems.filter((other) => other !== own)) {
    const claim = await readClaim(stem);
    if (claim && (claim.beacon ? await isLit(`${stem}.sock`) : isRunning(claim.pid))) return claim;
    await removeClaim(stem);
  }
  return undefined;
}

/** Undefined if it has just been withdrawn, or a power cut left it empty. */
async function readClaim(stem: string): Promise<Claim | undefined> {
  try {
    return JSON.parse(await readFile(`${stem}.json`, "utf8")) as Claim;
  } catch (error) {
    if (error instanceof SyntaxError || codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

function held(dir: string, { pid, host, command, beacon }: Claim): SetupError {
  const holder =
    pid === process.pid && host === hostname() ? `this very process (${pid})` : `process ${pid} (${command})`;
  return new SetupError(
    `The embedded database in ${path.dirname(dir)} is held by ${holder}${host === hostname() ? "" : ` on ${host}`}. ` +
      "Stop it first, or send your request to its API. For several processes at once, use a PostgreSQL server (--db)." +
      (beacon ? "" : ` If that process is not Espalier, delete ${dir}.`),
  );
}
