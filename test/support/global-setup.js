const { existsSync, statfsSync } = require("node:fs");
const { ensureTemplate } = require("./template");

const MEMORY_FOLDER = "/dev/shm";
const NEEDED_BYTES = 4 * 1024 ** 3;

/** The tests copy and flush thousands of database files, which is quicker in memory. The workers inherit TMPDIR. */
function keepTemporaryFilesInMemory() {
  if (process.env.TMPDIR || !existsSync(MEMORY_FOLDER)) return;
  const { bavail, bsize } = statfsSync(MEMORY_FOLDER);
  if (bavail * bsize >= NEEDED_BYTES) process.env.TMPDIR = MEMORY_FOLDER;
}

module.exports = async () => {
  keepTemporaryFilesInMemory();
  await ensureTemplate();
};
