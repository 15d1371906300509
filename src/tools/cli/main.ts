#!/usr/bin/env node
/**
 * This folder is the `espalier` command. commands.ts lists the commands with their flags, program.ts parses the
 * arguments, and each command has a file that exports its `main`.
 */

import Module from "node:module";

// Node 22 and later can cache compiled modules between runs. Only modules that are loaded after this call benefit.
(Module as { enableCompileCache?: () => void }).enableCompileCache?.();

async function main(): Promise<void> {
  const streams = [process.stdout, process.stderr];
  for (const stream of streams) stream.on("error", onOutputError);

  const { runProgram } = await import("./program.js");
  await runProgram(process.argv.slice(2));

  const { flushSpans } = await import("../../core/common/tracing.js");
  await flushSpans();

  // The user's code may have left timers and sockets, which would keep the process alive.
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  process.exit();
}

/** A closed pipe, as in `espalier export ... | head`, is not a failure, but a full disk is. */
function onOutputError(error: NodeJS.ErrnoException): void {
  if (error.code === "EPIPE") return;
  if (process.exitCode !== 1) process.stderr.write(`The output could not be written: ${error.message}\n`);
  process.exitCode = 1;
}

void main();
