import { refusedArgument } from "../../../../src/databases/postgres/errors/classify";
import { freePort, makeDaemonFolder, runUnprivileged, startDaemon } from "../../../support/daemon";
import { createServerDatabase, sqlAt } from "../../../support/database";
import { removeFolder } from "../../../support/folders";
import { describeWith, programPath } from "../../../support/parts";
import { useProject } from "../../../support/project";

const LOCALES = ["de_DE", "es_ES", "fr_FR", "ja_JP", "ar_KW"];

describeWith("initdb", "localedef")("a server with other locales", () => {
  let folder, adminUrl, stop;

  // The locales are compiled into the server's folder, since few machines have them installed.
  beforeAll(async () => {
    folder = makeDaemonFolder();
    for (const name of LOCALES) runUnprivileged("localedef", ["-i", name, "-f", "UTF-8", `./${name}.UTF-8`], folder);
    runUnprivileged("initdb", "-D data -U postgres -A trust -E UTF8 --no-locale --no-sync".split(" "), folder);
    const port = String(await freePort());
    adminUrl = `postgres://postgres@127.0.0.1:${port}/postgres`;
    const server = [programPath("postgres"), "-D", "data", "-p", port, "-h", "127.0.0.1", "-k", "", "-F"];
    stop = await startDaemon("env", [`LOCPATH=${folder}`, ...server], folder, adminUrl);
  });
  afterAll(async () => {
    await stop?.("SIGQUIT");
    removeFolder(folder);
  });

  function useLocale(setting, locale, options) {
    return useProject(async () => {
      const { url } = await createServerDatabase(adminUrl);
      await sqlAt(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting} = '${locale}.UTF-8'`);
      return { ...options, db: url };
    });
  }

  describe.each([
    ["ja_JP", "1234", "1234.5"],
    ["de_DE", "1234.50", "1234.505"],
    ["ar_KW", "1234.567", "1234.5678"],
  ])("money under %s", (locale, kept, refused) => {
    const p = useLocale("lc_monetary", locale, {
      schema: `type Bill @entity @audited {
        id: Int!
        total: Decimal @column(type: "money")
        parts: [Decimal!] @column(type: "money")
        rounded: Decimal @column(type: "money", round: DOWN)
        fee: Decimal @column(type: "money") @default(value: 2)
      }`,
      expectedLogs: [/has the default/],
    });
    const create = (input) => `mutation { createBill(input: { ${input} }) { id total parts rounded fee } }`;

    test("keeps the locale's decimals in results, filters, history and TypeORM", async () => {
      const fee = (2).toFixed(kept.split(".")[1]?.length ?? 0);
      expect(await p.data(create(`total: "${kept}", parts: ["-${kept}"], rounded: "${refused}"`))).toEqual({
        createBill: { id: 1, total: kept, parts: [`-${kept}`], rounded: kept, fee },
      });
      expect(await p.data(`{ bills(where: { total: { eq: "${kept}" } }) { history { after } } }`)).toMatchObject({
        bills: [{ history: [{ after: { total: kept, parts: [`-${kept}`] } }] }],
      });
      const { total } = await p.app.dataSource.getRepository("Bill").findOneByOrFail({ id: 1 });
      expect(total.equals(kept)).toBe(true);
    });

    test("refuses more of them", async () => {
      for (const input of [`total: "${refused}"`, `parts: ["${refused}"]`])
        expect(await p.error(create(input))).toMatchObject({ code: "BAD_USER_INPUT" });
    });
  });

  describe("a default of money", () => {
    const p = useLocale("lc_monetary", "de_DE", {
      schema: 'type Bill @entity { id: Int! fee: Decimal @column(type: "money") @default(value: 1.5) }',
      expectedLogs: [/has the default/],
    });

    test("is right where a point separates thousands", async () => {
      expect(await p.data("mutation { createBill(input: {}) { fee } }")).toEqual({ createBill: { fee: "1.50" } });
    });
  });

  describe("money after lc_monetary has changed", () => {
    const p = useLocale("lc_monetary", "de_DE", {
      schema: 'type Bill @entity { id: Int! total: Decimal @column(type: "money") }',
      settings: { poolSize: 1 },
    });

    test("is refused by the statement", async () => {
      await p.sql("SET lc_monetary = 'ja_JP.UTF-8'");
      const create = 'mutation { createBill(input: { total: "1.50" }) { total } }';
      expect(await p.error(create)).toMatchObject({ code: "BAD_USER_INPUT" });
    });
  });

  describe("errors", () => {
    const options = {
      schema: `type Node @entity @tree { id: Int! parent: Node name: String @unique at: DateTime host: String @column(type: "inet") }
        type Leaf @entity { id: Int! node: Node }`,
      seed: `ALTER TABLE node RENAME CONSTRAINT node_parent_id_fkey TO "a ""quoted"" «key»";
        ALTER TABLE leaf RENAME CONSTRAINT leaf_node_id_fkey TO other_name;
        INSERT INTO node (id, parent_id, name) VALUES (101, NULL, 'a'), (102, 101, 'b'); INSERT INTO leaf VALUES (1, 102)`,
    };
    const CASES = [
      ["mutation { deleteNode(id: 101) { id } }", "IN_USE", "Node rows still refer to this Node through parent."],
      ["mutation { deleteNode(id: 102) { id } }", "IN_USE", "Leaf rows still refer to this Node through node."],
      ["mutation { createLeaf(input: { nodeId: 9 }) { id } }", "NOT_FOUND", "Node"],
      ['mutation { createNode(input: { name: "a" }) { id } }', "CONFLICT", "already has this name"],
      ['{ nodes(where: { host: { eq: "x" } }) { id } }', "BAD_USER_INPUT", "text form"],
    ];

    describe.each(["de_DE", "es_ES", "fr_FR", "ja_JP"])("in %s", (locale) => {
      const p = useLocale("lc_messages", locale, options);

      test("have the same codes and messages", async () => {
        await expect(p.sql("SELECT 1 / 0")).rejects.not.toThrow("division by zero");
        for (const [operation, code, text] of CASES)
          expect(await p.error(operation)).toMatchObject({ code, message: expect.stringContaining(text) });
      });

      test("are recognized in a parameter and a time zone", async () => {
        const classify = (text, values) => p.sql(text, values).catch((error) => refusedArgument(error)?.message);
        expect(await classify("SELECT $1::integer", ["x"])).toMatch(/cursor or a filter/);
        expect(await classify("SELECT date_trunc('day', now(), $1)", ["Nowhere/Land"])).toMatch(/time zone/);
        expect(await classify("SELECT 1 / $1::integer", [0])).toBeUndefined();
      });
    });
  });
});
