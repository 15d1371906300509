import { readConfig } from "../../../src/tools/app/config";
import { createEspalier } from "../../../src/index";
import { makeFolder, removeFolder } from "../../support/folders";

const environment = process.env;
afterEach(() => void (process.env = environment));

function settingsOf(files, given = {}, env = {}) {
  const dir = makeFolder(files);
  process.env = env;
  try {
    return readConfig(dir, given).settings;
  } finally {
    removeFolder(dir);
  }
}

const config = (text) => ({ "espalier.config.ts": `export default ${text};` });

test("each setting comes from a flag, the environment, .env or the file, in that order of precedence", () => {
  const files = {
    ...config(
      `{ db: "file", host: "file", port: 1, poolSize: 3, limits: { rows: 1, depth: 2 }, auth: { issuer: "file", audience: "file" } }`,
    ),
    ".env": "DATABASE_URL=dotenv\nESPALIER_HOST=dotenv\nPORT=2\nESPALIER_JWT_ISSUER=dotenv\nESPALIER_JWT_SECRET=",
  };
  expect(
    settingsOf(
      files,
      { db: "flag", host: undefined, limits: { rows: 5 } },
      { DATABASE_URL: "env", ESPALIER_HOST: "env" },
    ),
  ).toMatchObject({
    db: "flag",
    host: "env",
    port: 2,
    poolSize: 3,
    limits: { rows: 5, depth: 2, fields: 2000 },
    auth: { issuer: "dotenv", audience: "file" },
  });
});

test.each(["utf8", "utf16le"] as const)(".env may have a byte order mark and CRLF, in %s", (encoding) => {
  const text = '\uFEFFDATABASE_URL="postgres://localhost/é#1"\r\n# a comment\r\nPORT=0\r\n';
  expect(settingsOf({ ".env": Buffer.from(text, encoding) })).toMatchObject({
    db: "postgres://localhost/é#1",
    port: 0,
  });
});

test("all bad settings are reported at once, with their place and hint", () => {
  const files = config(`{ prot: 1, limits: { row: 1, depth: 0 }, cors: ["https://shop.example/"], toString: 1 }`);
  const expected =
    /5 problems.*espalier\.config\.ts: There is no setting "prot".*"port".*"limits\.row".*"rows".*"limits\.depth".*no path or slash.*"toString"/s;
  expect(() => settingsOf(files)).toThrow(expected);
  expect(() => settingsOf(config("Promise.resolve({ port: 1 })"))).toThrow("not a promise");
  expect(() => settingsOf({}, { constructor: 1 })).toThrow('no setting "constructor"');
  expect(() => settingsOf({}, { database: "x" })).toThrow('no setting "database"');
});

test.each(["shop", null, { dir: new URL("file:///shop") }])(
  "createEspalier(%j) says what it takes",
  async (options) => {
    await expect(createEspalier(options)).rejects.toThrow('{ dir: "shop" }');
  },
);

test("a short secret is refused, and not shown", () => {
  const attempt = () => settingsOf({}, {}, { ESPALIER_JWT_SECRET: "hunter2" });
  expect(attempt).toThrow(/ESPALIER_JWT_SECRET.*32 bytes/s);
  expect(attempt).not.toThrow("hunter2");
});

test("a key server needs an issuer and an audience", () => {
  expect(() => settingsOf({}, { auth: { jwksUrl: "https://id.example/keys", issuer: "id" } })).toThrow(
    "an issuer and an audience",
  );
});
