import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { getMetadataStorage } from "type-graphql";
import { getMetadataArgsStorage } from "typeorm";
import path from "node:path";
import { postgres } from "../../../src/databases/postgres";
import { loadConfigFile } from "../../../src/tools/project/config";
import { ModuleLoader } from "../../../src/tools/project/modules";
import { loadProject } from "../../../src/tools/project/load";
import { useFolders } from "../../adapters/support";
import { runCli } from "../../support/cli";
import { writeFiles } from "../../support/folders";

const HOST_FORMATTER = Error.prepareStackTrace;

const { folder, load, problemsOf } = useFolders();

const SCHEMA = { "schema/model.graphql": "type Note @entity { id: Int!  text: String! }" };
const GENERATED = [
  "generated/entities.ts",
  "generated/api.graphql",
  "generated/directives.graphql",
  "generated/apollo-cache.ts",
  "generated/codegen-names.cjs",
  "generated/resolvers.ts",
];

const resolverOf = (field) => `
  import { FieldResolver, Resolver } from "type-graphql";
  import { Note } from "../generated/entities";
  @Resolver(() => Note) export class Notes { @FieldResolver(() => String) ${field}() { return ""; } }`;
const noteFields = ({ schema }) => Object.keys(schema.getType("Note").getFields());

describe("generated/", () => {
  test("is only compared by a check, and written only where it differs", () => {
    const dir = folder(SCHEMA);
    expect(loadProject(dir, { dialect: postgres, generated: "check" }).staleFiles).toEqual(GENERATED);
    expect(existsSync(path.join(dir, "generated"))).toBe(false);

    loadProject(dir, { dialect: postgres, generated: "write" });
    const [entities, api] = GENERATED.map((file) => path.join(dir, file));
    writeFileSync(api, readFileSync(api, "utf8").replaceAll("\n", "\r\n"));
    writeFileSync(entities, "throw new Error('This never runs.');");
    const { ino } = statSync(api);
    expect(loadProject(dir, { dialect: postgres, generated: "write" }).staleFiles).toEqual([GENERATED[0]]);
    expect([statSync(api).ino, loadProject(dir, { dialect: postgres, generated: "check" }).staleFiles]).toEqual([
      ino,
      [],
    ]);
  });

  test("keeps a resolvers.ts that Espalier did not write, which the project's code can import", () => {
    const own = "export enum Tone { LOUD = 'loud' }";
    const { dir, hooks } = load({
      ...SCHEMA,
      "generated/resolvers.ts": own,
      "resolvers/a.ts":
        'import { Tone } from "../generated/resolvers"; export const hooks = { Note: { afterWrite: () => Tone.LOUD } };',
    });
    expect(hooks.get("Note")[0].afterWrite()).toBe("loud");
    expect(readFileSync(path.join(dir, "generated/resolvers.ts"), "utf8")).toBe(own);
    expect(loadProject(dir, { dialect: postgres, generated: "check" }).staleFiles).toEqual([]);
  });

  test("fails generate when it cannot be written, while other commands warn and run", async () => {
    const dir = folder({ ...SCHEMA, "resolvers/notes.ts": resolverOf("first"), generated: "a file in the way" });
    const stderr = expect.stringMatching(/entities.ts is out of date.*espalier generate/);
    expect(await runCli(["generate"], { dir })).toMatchObject({ status: 1, stderr });
    const run = await runCli(["run", "--db", "memory", "-e", "{ notes { first } }"], { dir });
    expect(run).toMatchObject({ status: 0, stderr, stdout: expect.stringContaining('"notes"') });
  });
});

describe("loading", () => {
  test("sees each edit, and leaves nothing behind for the next load or the host", () => {
    const dir = folder({ ...SCHEMA, "resolvers/notes.ts": resolverOf("first") });
    const reload = () => noteFields(loadProject(dir, { dialect: postgres, generated: "write" }));
    expect(reload()).toEqual(["id", "text", "first"]);
    writeFiles(dir, { "resolvers/notes.ts": resolverOf("second") });
    expect(reload()).toEqual(["id", "text", "second"]);
    rmSync(path.join(dir, "resolvers"), { recursive: true });
    expect(reload()).toEqual(["id", "text"]);
    expect([getMetadataStorage().objectTypes, getMetadataArgsStorage().tables]).toEqual([[], []]);
  });

  test("follows imports, uses Espalier's copy of graphql, and skips tests and hidden files", () => {
    const { hooks } = load({
      "schema/notes/model.graphql": `\uFEFF${SCHEMA["schema/model.graphql"]}\r\n`,
      "node_modules/graphql/index.js": "throw new Error('The wrong copy.');",
      "node_modules/own/index.js": "exports.own = 'own';",
      "lib/index.ts": 'export * from "./words.js"; export { default as data } from "./data.json";',
      "lib/words.ts":
        'import { Kind } from "graphql"; import { own } from "own"; export const words = [Kind.NAME, own];',
      "lib/data.json": '{ "n": 1 }',
      "resolvers/deep/hooks.ts":
        'import { data, words } from "../../lib"; export const hooks = { Note: { afterCommit: () => [...words, data.n] } };',
      "resolvers/index.ts": 'export * from "./deep/hooks";',
      "resolvers/hooks.test.ts": "describe(",
      "resolvers/.#hooks.ts": "(",
    });
    expect(hooks.get("Note").map((each) => each.afterCommit())).toEqual([["Name", "own", 1]]);
  });

  test.each(["utf8", "utf16le"] as const)("reads a model in %s, with a byte order mark and CRLF", (encoding) => {
    const text = '\uFEFF"Café"\r\ntype Note @entity {\r\n  id: Int!\r\n}\r\n';
    const { schema } = load({ "schema/model.graphql": Buffer.from(text, encoding) });
    expect(schema.getType("Note").description).toBe("Café");
  });

  test("needs a schema or a class", () => {
    expect(() => load({})).toThrow(/holds no project.*espalier init/);
    const entity =
      'import { Entity, PrimaryColumn } from "typeorm"; @Entity() export class Note { @PrimaryColumn() id!: number; }';
    expect(noteFields(load({ "entities/note.ts": entity }))).toEqual(["id"]);
  });

  test("accepts a plural that equals the type's name, and keeps the mutations for many rows", () => {
    const { schema } = load({ "schema/model.graphql": 'type Sheep @entity(plural: "Sheep") { id: Int!  age: Int }' });
    expect(String(schema.getMutationType().getFields().createSheep.type)).toBe("SheepBatchResult!");
  });

  test("reads espalier.config.ts", () => {
    const config = (text) => loadConfigFile(new ModuleLoader(folder({ "espalier.config.ts": text })));
    expect(loadConfigFile(new ModuleLoader(folder({})))).toBeUndefined();
    expect(
      config('import { defineConfig } from "espalier"; export default defineConfig({ port: 1 as number });'),
    ).toEqual({ port: 1 });
    expect(() => config("export const port = 1;")).toThrow(/no default export/);
  });

  test("gives stack traces the user's file and line, in a real process", async () => {
    const failing =
      "interface Padding {\n  a: 1;\n}\n\nfunction fail(): never {\n  throw new Error('Oh.');\n}\nfail();";
    const dir = folder({ ...SCHEMA, "resolvers/it's (a) file.ts": failing });
    const { stderr } = await runCli(["generate", "--verbose"], { dir });
    expect(stderr).toContain("resolvers/it's (a) file.ts:6:9: Oh.");
    expect(stderr).toContain(`at fail (${dir}/resolvers/it's (a) file.ts:6:9)`);
  });

  test("says how to import a package that has top-level await, in a real process", async () => {
    const dir = folder({
      ...SCHEMA,
      "node_modules/slow/package.json": '{ "type": "module", "exports": { "import": "./index.js" } }',
      "node_modules/slow/index.js": "await 1;",
      "resolvers/a.ts": '\nimport "slow";',
    });
    expect((await runCli(["generate"], { dir })).stderr).toMatch(/resolvers\/a.ts:.*with await import\(\)/s);
  });

  test("leaves the host's Error.prepareStackTrace in place", () => {
    load({ ...SCHEMA, "resolvers/notes.ts": resolverOf("first") });
    expect(Error.prepareStackTrace).toBe(HOST_FORMATTER);
  });
});

describe("problems", () => {
  const inResolvers = (text, more = {}) => problemsOf({ ...SCHEMA, "resolvers/a.ts": text, ...more });

  test("in TypeScript name their line", () => {
    expect(inResolvers("\nconst a = ;")).toEqual([expect.stringMatching(/^resolvers\/a.ts:2: Expression expected/)]);
    expect(inResolvers("type A = 1;\n\nnull.a;")).toEqual([
      expect.stringMatching(/^resolvers\/a.ts:3: Cannot read prop/),
    ]);
    expect(inResolvers("await Promise.resolve();")).toEqual([
      expect.stringContaining("move the await into a function"),
    ]);
    expect(inResolvers('\nimport "./gone";')).toEqual([
      expect.stringMatching(/^resolvers\/a.ts:.*Cannot find module '.\/gone'.*Correct the path/s),
    ]);
  });

  // These two rely on validateSDL and suggestionList, which are internal to graphql-js.
  test("in the types beside the model name their line", () => {
    const schema = `${SCHEMA["schema/model.graphql"]}\nextend type Query {\n  latest: Missing\n}`;
    expect(problemsOf({ "schema/model.graphql": schema })).toEqual([
      expect.stringMatching(/^schema\/model.graphql:3: Unknown type "Missing"/),
    ]);
  });

  test("suggest the closest name", () => {
    expect(inResolvers("export const hooks = { Note: { afterComit() {} } };")).toEqual([
      expect.stringMatching(/afterComit is an unknown name. Did you mean "afterCommit"\?$/),
    ]);
  });

  test("include text that is not UTF-8", () => {
    const text = 'type Note @entity { id: Int!\n text: String @default(value: "Café") }';
    expect(problemsOf({ "schema/model.graphql": Buffer.from(text, "latin1") })).toEqual([
      expect.stringMatching(/^schema\/model.graphql:2: This line is not valid UTF-8/),
    ]);
  });

  test("include files that would be ignored for their extension, except compiled output", () => {
    const names = ["schema/more.gql", "resolvers/hooks.js", "espalier.config.mjs"];
    const files = Object.fromEntries([...names, "resolvers/a.js"].map((name) => [name, ""]));
    expect(inResolvers("", files)).toEqual(names.map((name) => expect.stringMatching(`^${name}:.*reads only`)));
  });

  test("with unknown names are reported together, each with its hint", () => {
    const text = `export const scalars = { Colour: {} };
      export const hooks = { Notes: {}, Note: { beforeSave() {}, afterWrite: 1 } };
      export const resolvers = {
        Note: { txet: () => "", text: () => "" },
        Query: { search: () => [] },
      };`;
    expect(inResolvers(text, { "resolvers/b.ts": 'export const resolvers = { Note: { text: () => "" } };' })).toEqual(
      [
        /a.ts:1: scalars.Colour .*@scalar\(base:\)/,
        /a.ts:2: hooks.Notes .*Did you mean "Note"/,
        /a.ts:2: hooks.Note.beforeSave .*beforeWrite/,
        /a.ts:2: hooks.Note.afterWrite is not a function/,
        /a.ts:4: resolvers.Note.txet .*Did you mean "text"/,
        /a.ts:5: resolvers.Query.search .*extend type Query/,
        /b.ts:1: resolvers.Note.text is also exported by resolvers\/a.ts/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test("of the SDL and of hand-written classes are reported together, and no unsupported TypeORM decorator is ignored", () => {
    const text = `import * as orm from "typeorm";
class Name { @orm.Column() first!: string; }
@orm.Entity()
export class Author {
  @orm.PrimaryColumn() id!: number;
  @orm.Column(() => Name) name!: Name;
  @orm.Column({ transformer: { to: String, from: String } }) bio!: string;
  @orm.ManyToOne(() => Author) mentor!: Promise<Author>;
}`;
    const problems = problemsOf({
      "schema/a.graphql": "type Note @entity {\n id: Int!\n author: Autor }",
      "entities/author.ts": text,
    });
    expect(problems.sort()).toEqual(
      [
        /^entities\/author.ts:4: Author has an embedded class/,
        /^entities\/author.ts:7: Author.bio has a transformer.*defineScalar/,
        /^entities\/author.ts:8: Author.mentor is a lazy relation/,
        /^schema\/a.graphql:3: .*Did you mean "Author"/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test("include a rule that would not apply, and a junction table that would not be used", () => {
    expect(
      inResolvers(resolverOf("text").replace("@FieldR", "@(require('type-graphql').Authorized)('admin') @FieldR")),
    ).toEqual([expect.stringMatching(/a.ts:4: .*cannot add a rule.*Put @allow where Note declares/)]);
    const friends = `import * as orm from "typeorm"; @orm.Entity() export class Pal {
      @orm.PrimaryColumn() id!: number;
      @orm.ManyToMany(() => Pal) @orm.JoinTable({ name: "bonds" }) pals!: Pal[]; }`;
    expect(problemsOf({ "entities/pal.ts": friends })).toEqual([
      expect.stringMatching(/pal.ts:3: .*@JoinTable.*through/),
    ]);
  });
});
