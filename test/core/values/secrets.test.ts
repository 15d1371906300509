import { createCipher, readEncryptionKeys } from "../../../src/core/values/encryption";
import { hashPassword, verifyPassword } from "../../../src/core/values/password";
import { modelFromSdl } from "../../../src/core/sdl/read";
import { runCli, startServer } from "../../support/cli";
import { createTestPlace, serverUrl } from "../../support/database";
import { useProject } from "../../support/project";
import { postgres } from "../../../src/databases/postgres";

const SCHEMA = `
  type Account @entity @audited @check(sql: "{age} > 0") {
    id: Int!
    name: String! @unique
    age: Int
    password: String @password(cost: 4)
    note: String @encrypted @column(length: 20)
    codes: [Int!] @encrypted
    born: Date @encrypted
  }`;
const [NEW, OLD, LOST] = [1, 2, 3].map((byte) => Buffer.alloc(32, byte));
const env = { ESPALIER_ENCRYPTION_KEYS: `${NEW.toString("base64")}, ${OLD.toString("base64")}` };

describe("encrypted values", () => {
  const p = useProject({ schema: SCHEMA, env, expectedLogs: [/^Account.note cannot be read/] });
  const insert = async (name: string, note: string) =>
    p.sql("INSERT INTO account (name, note) VALUES ($1, $2)", [name, note]);
  const stored = async (name: string) => (await p.sql("SELECT note, codes FROM account WHERE name = $1", [name]))[0];

  test("get a fresh nonce each, and a list is encrypted as one", async () => {
    const { createAccounts } = await p.data(`mutation {
      createAccounts(inputs: [{ name: "a", note: "same", codes: [7, 7] }, { name: "b", note: "same" }]) { nodes { note codes } } }`);
    expect(createAccounts.nodes).toEqual([
      { note: "same", codes: [7, 7] },
      { note: "same", codes: null },
    ]);
    const [a, b] = [await stored("a"), await stored("b")];
    expect(a.note).not.toBe(b.note);
    expect(createCipher([NEW]).decrypt(a.codes)).toBe('{"7","7"}');
  });

  test("are read with any key, and written with the first", async () => {
    await insert("old", createCipher([OLD]).encrypt("kept"));
    expect(await p.data(`{ account(name: "old") { note } }`)).toEqual({ account: { note: "kept" } });
    await p.data(`mutation { updateAccount(name: "old", input: { note: "kept" }) { id } }`);
    expect(createCipher([NEW]).decrypt((await stored("old")).note)).toBe("kept");
  });

  test("in the first format stay readable", async () => {
    await insert("first format", "v1.acbfc87e.WJ9-y21o2eXVuncBAZSECD73MWnYavnvr-uzLkX1U4c");
    expect(await p.data(`{ account(name: "first format") { note } }`)).toEqual({ account: { note: "kept" } });
  });

  const sealed = createCipher([NEW]).encrypt("hunter2");
  test.each([
    ["a lost key", createCipher([LOST]).encrypt("hunter2"), /key that ESPALIER_ENCRYPTION_KEYS does not list/],
    ["a changed byte", sealed.replace(/.(?=.{30}$)/, (char) => (char === "A" ? "B" : "A")), /damaged/],
    ["a cut", sealed.slice(0, 20), /damaged/],
    ["a later format", sealed.replace("v1", "v2"), /format/],
    ["plain text", "hunter2", /not encrypted/],
  ])("with %s are an error on their field, which shows nothing of them", async (name, note, message) => {
    await insert(name, note);
    const { data, errors } = await p.run(`{ account(name: "${name}") { name note } }`);
    expect(data).toEqual({ account: { name, note: null } });
    expect(errors).toMatchObject([{ path: ["account", "note"], message: expect.stringMatching(message) }]);
    expect(JSON.stringify(errors)).not.toContain(note);
  });

  test.each([
    [undefined, /Account.note is @encrypted, but ESPALIER_ENCRYPTION_KEYS is not set/],
    [`${NEW.toString("base64")},c2hvcnQ=`, /Key 2 of ESPALIER_ENCRYPTION_KEYS is not 32 bytes/],
  ])("need keys: %s is refused", (keys, message) => {
    const model = modelFromSdl(postgres.types, [{ file: "model.graphql", text: SCHEMA }]);
    expect(() => readEncryptionKeys(model, { ESPALIER_ENCRYPTION_KEYS: keys })).toThrow(message);
  });
});

test("every byte of a password matters", async () => {
  const longest = "é".repeat(36);
  const hash = await hashPassword(longest, 4);
  expect(await verifyPassword(hash, longest)).toBe(true);
  expect(await verifyPassword(hash.replace("$2b$", "$2y$"), longest)).toBe(true);
  expect(await verifyPassword(hash, `${longest}x`)).toBe(false);
  expect(await verifyPassword(null, "")).toBe(false);
  await expect(hashPassword(`${longest}x`, 4)).rejects.toThrow(/72 bytes/);
});

test("no secret shows in a result, an error, the history or the log", async () => {
  const { dir, url, remove } = await createTestPlace({ "schema/model.graphql": SCHEMA });
  const options = { dir, env: { ...env, ...(url && { DATABASE_URL: url }) } };
  for (const step of serverUrl ? ["new", "up"] : []) expect((await runCli(["migrate", step], options)).status).toBe(0);
  const server = await startServer(["serve", "--verbose"], options);
  try {
    const secrets = { password: "hunter2", note: "hunter3" };
    const create = (input) =>
      server.run("mutation ($input: AccountCreateInput!) { createAccount(input: $input) { id } }", { input });
    const responses = [
      await create({ name: "a", ...secrets }),
      await server.run(`mutation { updateAccount(name: "a", input: { password: "hunter4", note: "hunter5" }) { id } }`),
      await server.run(`{ account(name: "a") { history { before after } } }`),
      await create({ name: "a", ...secrets }),
      await create({ name: "b", age: -1, ...secrets }),
      await create({ ...secrets }),
      await create({ name: "b", password: { set: "hunter2" } }),
      await create({ name: "b", nmae: "b", ...secrets }),
      await create({ name: "b", password: "hunter2".repeat(20) }),
      await create({ name: "b", note: "hunter3".repeat(20) }),
      await server.run(`mutation { createAccount(input: { ...{ password: "hunter2" } }) { id } }`),
      await server.run(`mutation { createAccount(input: { password: "hunter2" }) { id } }`),
      await server.run(`{ accounts { password } }`),
      await create({ name: "b", password: 86753090.5 }),
      await create({ name: "b", codes: ["hunter2"] }),
      await server.run(`mutation { createAccount(input: { name: "b", password: 86753090.5 }) { id } }`),
      await server.run(`mutation { createAccount(input: { name: "b", born: "hunter2" }) { id } }`),
    ];
    expect(responses.map(({ errors }) => errors !== undefined)).toEqual([false, false, false, ...Array(14).fill(true)]);
    expect(Object.keys(responses[2].data.account.history[1].after).sort()).toEqual(["note", "password"]);
    const { stdout, stderr } = await server.stop();
    expect(JSON.stringify(responses) + stdout + stderr).not.toMatch(/hunter|86753090\.5|\$2b\$|v1\.[0-9a-f]{8}/);
    expect(stderr).toMatch(/CONFLICT/);
  } finally {
    await server.stop();
    await remove();
  }
});
