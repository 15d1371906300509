import { once } from "node:events";
import { mkdtemp, rm, symlink } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";

/*
 * A beacon is a local socket that a process listens on to show that it lives. The system closes it however the
 * process ends, and unlike a process id it is never reused and means the same in every container on the machine.
 */

const MAX_SOCKET_PATH_BYTES = 100;

async function withAddress<T>(file: string, use: (address: string) => Promise<T>): Promise<T> {
  if (process.platform === "win32") return use(`\\\\.\\pipe\\espalier-${path.basename(file)}`);
  if (Buffer.byteLength(file) <= MAX_SOCKET_PATH_BYTES) return use(file);
  const shortcuts = await mkdtemp(path.join(tmpdir(), "espalier-"));
  try {
    await symlink(path.dirname(file), path.join(shortcuts, "d"));
    return await use(path.join(shortcuts, "d", path.basename(file)));
  } finally {
    await rm(shortcuts, { recursive: true, force: true });
  }
}

/** Gives a function that puts the beacon out, or undefined on a file system that cannot hold a socket. */
export async function lightBeacon(file: string): Promise<(() => void) | undefined> {
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await withAddress(file, (address) => once(server.listen({ path: address, exclusive: true }), "listening"));
    return () => server.close();
  } catch {
    return undefined;
  }
}

/** In doubt, as when the socket is another user's, it counts as lit. */
export function isLit(file: string): Promise<boolean> {
  return withAddress(
    file,
    (address) =>
      new Promise((resolve) => {
        const socket = connect(address, () => {
          socket.destroy();
          resolve(true);
        });
        socket.on("error", ({ code }: NodeJS.ErrnoException) => resolve(code !== "ECONNREFUSED" && code !== "ENOENT"));
      }),
  );
}
