import { spawn } from "node:child_process";
import { once } from "node:events";
import path from "node:path";
import { graphqlClient } from "./client";
import { ROOT } from "./folders";

/** The built command: run `npm run build` after changing the source. */
const MAIN = path.join(ROOT, "dist/tools/cli/main.js");

/** V8 would spend longer optimising the embedded database's WebAssembly than a test spends running it. */
const SKIP_WASM_OPTIMISER = "--liftoff-only";

interface CliOptions {
  /** The folder to run in. */
  dir?: string;
  env?: Record<string, string | undefined>;
  /** Flags for Node itself. */
  node?: string[];
  stdin?: string;
}

function spawnCli(args: string[], { dir, env, node = [], stdin }: CliOptions) {
  // A developer's own database and secrets must never reach the tests.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(ESPALIER_|DATABASE_URL$|PORT$)/.test(name));
  const child = spawn(process.execPath, [SKIP_WASM_OPTIMISER, ...node, MAIN, ...args], {
    cwd: dir,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  child.stdin.on("error", () => undefined).end(stdin);
  const exited = once(child, "close").then(([status, signal]) => ({ status, signal, ...output }));
  return { child, output, exited };
}

/** Runs a command to its end: `{status, stdout, stderr}`. */
export function runCli(args: string[], options: CliOptions = {}) {
  return spawnCli(args, options).exited;
}

/** Starts a command that keeps running. */
export function startCli(args: string[], options: CliOptions = {}) {
  const { child, output, exited } = spawnCli(args, options);
  const read = { stdout: 0, stderr: 0 };

  /** The next match in a stream, after the one that the last call found. */
  async function waitFor(stream: "stdout" | "stderr", pattern: RegExp) {
    for (let ended = false; ;) {
      const match = pattern.exec(output[stream].slice(read[stream]));
      if (match) {
        read[stream] += match.index + match[0].length;
        return match;
      }
      if (ended) throw new Error(`The command ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      ended = await Promise.race([once(child[stream], "data").then(() => false), exited.then(() => true)]);
    }
  }

  function stop(signal: NodeJS.Signals = "SIGTERM") {
    child.kill(signal);
    return exited;
  }
  return { child, output, exited, waitFor, stop };
}

export type CliServer = Awaited<ReturnType<typeof startServer>>;

/** Starts `dev` or `serve` on a free port, with a GraphQL client for it. */
export async function startServer(args: string[], options: CliOptions = {}) {
  const cli = startCli(args.includes("--port") ? args : [...args, "--port", "0"], options);
  const [, url] = await cli.waitFor("stdout", /Espalier is ready at (\S+)\n/);
  return { ...cli, ...graphqlClient(url), url };
}
