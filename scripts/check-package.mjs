// Installs the package with npm and with pnpm, into applications that have their own graphql and Apollo Server, and
// uses it there as a user would.
//   node scripts/check-package.mjs          from the tarball of `npm pack`; needs a built dist/
//   node scripts/check-package.mjs --git    with npm, from this repository's last commit, as a git URL
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { builtinModules } from "node:module";
import { tmpdir } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { SUPPORT_FILES } from "../dist/tools/cli/starter.js";

const PNPM = "pnpm@12";
/** The oldest graphql that is supported, and a later one than the tests run on. */
const GRAPHQL = { npm: "graphql@16.12.0", pnpm: "graphql@16.16.0" };
const APOLLO = "@apollo/server@5.0.0";

const root = path.resolve(fileURLToPath(import.meta.url), "../..");
const manifest = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
const nodeTypes = `@types/node@${manifest.devDependencies["@types/node"]}`;
const scratch = mkdtempSync(path.join(tmpdir(), "espalier-package-"));
const env = { ...process.env, DATABASE_URL: "" };

const bin = (dir, name) => path.join(dir, "node_modules/.bin", name);

async function run(cwd, program, ...args) {
  console.log(`${process.uptime().toFixed(0)} s ${path.basename(cwd)}$ ${path.basename(program)} ${args.join(" ")}`);
  try {
    return (await promisify(execFile)(program, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

async function pack() {
  const packed = await run(root, "npm", "pack", "--json", "--ignore-scripts", "--pack-destination", scratch);
  return path.join(scratch, JSON.parse(packed)[0].filename);
}

function makeApplication(name) {
  const dir = path.join(scratch, name);
  mkdirSync(dir);
  writeFileSync(path.join(dir, "package.json"), '{ "private": true }');
  return dir;
}

function checkContents(dir) {
  const installed = path.join(dir, "node_modules/espalier");
  const files = readdirSync(installed, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(installed, path.join(entry.parentPath, entry.name)))
    .filter((file) => !file.startsWith("node_modules"));
  const needed = /^(package\.json|README\.md|LICENSE|dist\/.*\.(js|d\.ts)|dist\/(explorer|studio)\/.*)$/;
  assert.deepEqual(
    files.filter((file) => !needed.test(file)),
    [],
    "The package ships files that it does not need.",
  );

  const code = files.filter((file) => /^dist\/(?!explorer|studio).*\.js$/.test(file));
  const text = code.map((file) => readFileSync(path.join(installed, file), "utf8")).join("\n");
  const named = [...text.matchAll(/\b(?:require|import|resolve)\("((?:@[\w.-]+\/)?\w[\w.-]*)[/"]/g)].map(
    ([, name]) => name,
  );
  const used = new Set(named.filter((name) => !builtinModules.includes(name)));
  const { dependencies, peerDependencies, optionalDependencies } = manifest;
  assert.deepEqual(
    [...used].filter((name) => !(name in dependencies || name in peerDependencies || name in optionalDependencies)),
    [],
    "These are used, but not dependencies.",
  );
  const unused = Object.keys(dependencies).filter((name) => !used.has(name));
  assert.deepEqual(unused, [], "These dependencies are not used.");
}

async function checkDev(dir) {
  const dev = spawn(bin(dir, "espalier"), ["dev", "--port", "0"], {
    cwd: dir,
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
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

    const studio = await (await fetch(new URL("studio", url))).text();
    const bundles = studio.match(/studio\/[\w.-]+/g);
    assert.ok(bundles.some((file) => file.endsWith(".js")));
    for (const file of bundles) assert.equal((await fetch(new URL(file, url))).status, 200, file);
  } finally {
    dev.kill();
  }
  assert.deepEqual(await exited, [0, null]);
}

async function checkClientTypes(dir) {
  await run(dir, bin(dir, "graphql-codegen"));
  const clientTypes = readFileSync(path.join(dir, "generated/client/graphql.ts"), "utf8");
  assert.match(clientTypes, /price: string/);
  assert.doesNotMatch(clientTypes, /: any\b/);
}

/** Compiles test/package/program.ts as both kinds of module, into out/. */
async function compilePrograms(dir) {
  const files = ["program.mts", "program.cts"];
  for (const file of files) cpSync(path.join(root, "test/package/program.ts"), path.join(dir, file));
  const compilerOptions = { strict: true, module: "node20", types: ["node"], outDir: "out", skipLibCheck: true };
  writeFileSync(path.join(dir, "programs.json"), JSON.stringify({ compilerOptions, files }));
  await run(dir, bin(root, "tsc"), "-p", "programs.json");
}

async function checkProgram(dir, file) {
  assert.equal(await run(dir, process.execPath, file), "49\n");
}

/** With the starter's tsconfig.json, the one error is that of a copy of its resolvers with a wrong argument type. */
async function checkStarterTypes(dir) {
  const code = readFileSync(path.join(dir, "resolvers/products.ts"), "utf8");
  const wrong = path.join(dir, "resolvers/wrong.ts");
  writeFileSync(wrong, code.replace("{ quantity }", "{ quantity }: { quantity: string }"));
  const report = await run(dir, bin(root, "tsc")).catch((error) => error.cause.stdout);
  rmSync(wrong);
  assert.deepEqual(report.match(/^\S[^(\n]*/gm), ["resolvers/wrong.ts"], report);
  assert.match(report, /'number' is not assignable to type 'string'/);
}

async function checkWithNpm(source) {
  const dir = makeApplication("npm");
  // These are the packages that the top of the starter's codegen.yml asks for.
  const codegen = SUPPORT_FILES["codegen.yml"].match(/@graphql-codegen\/\S+/g);
  const packages = [source, GRAPHQL.npm, APOLLO, nodeTypes, ...codegen];
  await run(dir, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", "--save-exact", ...packages);
  checkContents(dir);
  await run(dir, bin(dir, "espalier"), "init");
  await Promise.all([checkDev(dir), compilePrograms(dir), checkClientTypes(dir)]);
  await checkProgram(dir, "out/program.mjs");
  return path.join(dir, "out/program.cjs");
}

async function checkWithPnpm(source) {
  const dir = makeApplication("pnpm");
  // pnpm lets TypeScript see only the application's own dependencies, and the generated classes import these.
  const forTypes = ["typeorm", "type-graphql"].map((name) => `${name}@${manifest.dependencies[name]}`);
  const packages = [source, GRAPHQL.pnpm, APOLLO, nodeTypes, ...forTypes];
  const pnpm = ["exec", "--yes", "--prefer-offline", `--package=${PNPM}`, "--", "pnpm"];
  await run(dir, "npm", ...pnpm, "add", "--prefer-offline", "--ignore-scripts", ...packages);
  await run(dir, bin(dir, "espalier"), "init");
  assert.match(await run(dir, process.execPath, "--test", "--test-reporter=tap"), /^# pass 1$/m);
  assert.ok(!existsSync(path.join(dir, ".espalier/database")));
  await checkStarterTypes(dir);
  return dir;
}

try {
  const tarball = await pack();
  const checks = [
    checkWithNpm(process.argv.includes("--git") ? `git+${pathToFileURL(root)}` : tarball),
    checkWithPnpm(tarball),
  ];
  // Both must have ended before their folders are deleted.
  await Promise.allSettled(checks);
  const [program, pnpmDir] = await Promise.all(checks);
  cpSync(program, path.join(pnpmDir, "program.cjs"));
  env.DATABASE_URL = "memory";
  await checkProgram(pnpmDir, "program.cjs");
  console.log(`The package works (${process.uptime().toFixed(0)} s).`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
