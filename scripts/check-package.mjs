// Installs the package into empty folders, as a user would, and uses it there.
//   node scripts/check-package.mjs          from the tarball of `npm pack`; needs a built dist/
//   node scripts/check-package.mjs --git    from this repository's last commit, as a git URL
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { builtinModules } from "node:module";
import { tmpdir } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = path.resolve(fileURLToPath(import.meta.url), "../..");
const manifest = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
const scratch = mkdtempSync(path.join(tmpdir(), "espalier-package-"));
const dir = path.join(scratch, "app");
const installed = path.join(dir, "node_modules/espalier");
const espalier = path.join(dir, "node_modules/.bin/espalier");
const env = { ...process.env, DATABASE_URL: "" };

function run(program, args, cwd = dir) {
  console.log(`$ ${path.basename(program)} ${args.join(" ")}`);
  try {
    return execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

function pack() {
  const [{ filename }] = JSON.parse(
    run("npm", ["pack", "--json", "--ignore-scripts", "--pack-destination", scratch], root),
  );
  return path.join(scratch, filename);
}

function npmInstall(...args) {
  run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", ...args]);
}

function install(source) {
  mkdirSync(dir);
  writeFileSync(path.join(dir, "package.json"), '{ "private": true }');
  const types = `@types/node@${manifest.devDependencies["@types/node"]}`;
  npmInstall(source, types);
}

function checkContents() {
  const files = readdirSync(installed, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(installed, path.join(entry.parentPath, entry.name)))
    .filter((file) => !file.startsWith("node_modules"));
  const needed = /^(package\.json|README\.md|LICENSE|dist\/.*\.(js|d\.ts)|dist\/explorer\/.*)$/;
  assert.deepEqual(
    files.filter((file) => !needed.test(file)),
    [],
    "The package ships files that it does not need.",
  );

  const code = files.filter((file) => /^dist\/(?!explorer).*\.js$/.test(file));
  const text = code.map((file) => readFileSync(path.join(installed, file), "utf8")).join("\n");
  const named = [...text.matchAll(/\b(?:require|import|resolve)\("((?:@[\w.-]+\/)?\w[\w.-]*)[/"]/g)].map(
    ([, name]) => name,
  );
  const used = new Set(named.filter((name) => !builtinModules.includes(name)));
  const { dependencies } = manifest;
  assert.deepEqual(
    [...used].filter((name) => !(name in dependencies)),
    [],
    "These are used, but not dependencies.",
  );
  const unused = Object.keys(dependencies).filter((name) => !used.has(name) && !name.startsWith("@types/"));
  assert.deepEqual(unused, [], "These dependencies are not used.");
}

async function checkDev() {
  const dev = spawn(espalier, ["dev", "--port", "0"], { cwd: dir, env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(dev, "exit");
  try {
    const { value: line } = await createInterface(dev.stdout)[Symbol.asyncIterator]().next();
    const [url] = /http:\S+/.exec(line) ?? assert.fail("dev did not start.");
    const query = readFileSync(path.join(dir, "operations/catalogue.graphql"), "utf8");
    const headers = { "content-type": "application/json" };
    const answer = await fetch(url, { method: "POST", headers, body: JSON.stringify({ query }) });
    assert.match(await answer.text(), /"price":"24.50"/);

    const page = await (await fetch(new URL("explorer", url))).text();
    const assets = page.match(/explorer\/[\w.-]+/g);
    assert.ok(assets.includes("explorer/graphiql.js"));
    for (const asset of assets) assert.equal((await fetch(new URL(asset, url))).status, 200, asset);
  } finally {
    dev.kill();
  }
  assert.deepEqual(await exited, [0, null]);
}

/** Follows the instructions at the top of codegen.yml. */
function checkClientTypes() {
  const [, packages] = /npm install (.*)/.exec(readFileSync(path.join(dir, "codegen.yml"), "utf8"));
  npmInstall(...packages.split(" "));
  run(path.join(dir, "node_modules/.bin/graphql-codegen"), []);
  const clientTypes = readFileSync(path.join(dir, "generated/client/graphql.ts"), "utf8");
  assert.match(clientTypes, /price: string/);
  assert.doesNotMatch(clientTypes, /: any\b/);
}

function checkPrograms() {
  const programs = ["program.mts", "program.cts"];
  for (const file of programs) cpSync(path.join(root, "test/package/program.ts"), path.join(dir, file));
  const options = {
    strict: true,
    module: "node20",
    target: "es2023",
    types: ["node"],
    outDir: "out",
    skipLibCheck: true,
  };
  writeFileSync(path.join(dir, "tsconfig.json"), JSON.stringify({ compilerOptions: options, files: programs }));
  run(path.join(root, "node_modules/.bin/tsc"), []);
  for (const file of ["out/program.mjs", "out/program.cjs"]) assert.equal(run(process.execPath, [file]), "49\n");
}

try {
  install(process.argv.includes("--git") ? `git+${pathToFileURL(root)}` : pack());
  checkContents();
  run(espalier, ["init"]);
  await checkDev();
  checkPrograms();
  checkClientTypes();
  console.log("The package works.");
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
