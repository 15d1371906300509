#!/usr/bin/env node
import Module from "node:module";

// From Node 22 on, this spares each start the compiling of every module. So all else is loaded after it.
(Module as { enableCompileCache?: () => void }).enableCompileCache?.();

async function main(): Promise<void> {
  const streams = [process.stdout, process.stderr];
  for (const stream of streams) stream.on("error", failUnlessReaderLeft);

  const { runProgram } = await import("./program.js");
  await runProgram(process.argv.slice(2));

  // The project's own code may have left timers and sockets, which would keep the process alive.
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  process.exit();
}

/** `espalier export ... | head` is no failure, but a full disk is. */
function failUnlessReaderLeft(error: NodeJS.ErrnoException): void {
  if (error.code === "EPIPE") return;
  if (process.exitCode !== 1) process.stderr.write(`The output could not be written: ${error.message}\n`);
  process.exitCode = 1;
}

void main();
