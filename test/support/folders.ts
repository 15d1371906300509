import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

/** A new folder outside the checkout, holding `files` by their relative paths. */
export function makeFolder(files: Record<string, string | Buffer> = {}) {
  const dir = realpathSync(mkdtempSync(path.join(tmpdir(), "espalier-test-")));
  writeFiles(dir, files);
  return dir;
}

export function writeFiles(dir: string, files: Record<string, string | Buffer>) {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(dir, file)), { recursive: true });
    writeFileSync(path.join(dir, file), content);
  }
}

export function removeFolder(dir: string) {
  rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
}
