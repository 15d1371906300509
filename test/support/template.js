const { cpSync, existsSync, mkdirSync } = require("node:fs");
const path = require("node:path");

const root = path.resolve(__dirname, "../..");
const pglite = require("../../package.json").dependencies["@electric-sql/pglite"];

/** A project folder with an empty embedded database. Creating one takes seconds, so it is kept between runs. */
const templateDir = path.join(root, "node_modules/.cache/espalier", `template-${pglite}`);
const databaseIn = (dir) => path.join(dir, ".espalier/database");

async function ensureTemplate() {
  if (existsSync(databaseIn(templateDir))) return;
  mkdirSync(templateDir, { recursive: true });
  const { openDatabase } = require("../../dist/databases/postgres/open.js");
  await (await openDatabase({ dir: templateDir })).close();
}

/** Gives the project in `dir` an empty embedded database. */
function cloneEmbedded(dir) {
  cpSync(databaseIn(templateDir), databaseIn(dir), { recursive: true });
}

module.exports = { cloneEmbedded, ensureTemplate };
