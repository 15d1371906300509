import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { CompactSign, exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { createTokens } from "../../../src/adapters/http/tokens";
import { TEST_SECRET } from "../../support/client";
import { useProject } from "../../support/project";
import { firstError, post } from "../../support/requests";

const secret = Buffer.from(TEST_SECRET);
const now = () => Math.floor(Date.now() / 1000);
const claims = (changes = {}) => ({ sub: "ada", iss: "https://id.example", aud: "shop", exp: now() + 600, ...changes });
const sign = (payload, key = secret, header = { alg: "HS256" }) =>
  new SignJWT(payload).setProtectedHeader(header).sign(key);

async function makeKey(kid, alg) {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  const jwk = { ...(await exportJWK(publicKey)), kid, alg };
  return { jwk, publicKey, sign: (payload = claims()) => sign(payload, privateKey, { alg, kid }) };
}

let published, first, auth;
const keyServer = createServer((_, response) =>
  response.writeHead(published ? 200 : 500).end(JSON.stringify({ keys: published })),
);
afterAll(() => void keyServer.close().closeAllConnections());

const p = useProject(async () => {
  await once(keyServer.listen(0, "127.0.0.1"), "listening");
  first = await makeKey("first", "RS256");
  published = [first.jwk];
  const jwksUrl = `http://127.0.0.1:${keyServer.address().port}/keys`;
  auth = { jwksUrl, issuer: "https://id.example", audience: "shop", rolesClaim: "realm.roles" };
  return {
    schema: `
      type Note @entity @allow(to: [READ], public: true) { id: Int! }
      extend type Query { viewer: JSON @allow(public: true)  login: String! @allow(public: true) }`,
    files: {
      "resolvers/own.ts": `export const resolvers = { Query: {
        viewer: (_, __, ctx) => ctx.viewer,
        login: (_, __, ctx) => ctx.signToken({ sub: "bo", roles: ["clerk"], claims: { tenant: "acme" }, expiresIn: "15m" }),
      } };`,
    },
    settings: { auth: { ...auth, secret: TEST_SECRET } },
  };
});

const requestWith = (token) => post(p.url, { query: "{ viewer }" }, { authorization: `Bearer ${token}` });
const viewerOf = async (token) => JSON.parse((await requestWith(token)).text).data.viewer;

test("a token signed with the secret or a published key gives its viewer, and no token is anonymous", async () => {
  const payload = claims({ realm: { roles: ["admin", 7] } });
  expect(await viewerOf(await sign(payload))).toEqual({ id: "ada", roles: ["admin"], claims: payload });
  expect(await viewerOf(await first.sign(payload))).toEqual({ id: "ada", roles: ["admin"], claims: payload });
  expect(await p.data("{ viewer }")).toEqual({ viewer: null });
});

test("ctx.signToken makes a token that the server accepts", async () => {
  const viewer = await viewerOf((await p.data("{ login }")).login);
  expect(viewer).toMatchObject({ id: "bo", roles: ["clerk"], claims: { tenant: "acme", aud: "shop" } });
  expect(Math.abs(viewer.claims.exp - viewer.claims.iat - 900)).toBeLessThanOrEqual(1);
});

test("long numbers in claims keep their digits", async () => {
  const text = JSON.stringify(claims({ sub: 0 })).replace('"sub":0', '"sub":9007199254740993');
  const { text: answer } = await requestWith(
    await new CompactSign(Buffer.from(text)).setProtectedHeader({ alg: "HS256" }).sign(secret),
  );
  expect(answer).toContain('"id":"9007199254740993"');
  expect(answer).toContain('"sub":9007199254740993');
});

test.each([
  ["has expired", () => sign(claims({ exp: now() - 1 }))],
  ['lacks the claim "exp"', () => sign(claims({ exp: undefined }))],
  ["is not valid yet", () => sign(claims({ nbf: now() + 300 }))],
  ["is meant for another audience", () => first.sign(claims({ aud: "billing" }))],
  ["comes from another issuer", () => first.sign(claims({ iss: "https://other.example" }))],
  ["with an algorithm", async () => new UnsecuredJWT(claims()).encode()],
  ["with an algorithm", () => sign(claims(), secret, { alg: "HS512" })],
  ["with a key", () => sign(claims(), Buffer.from("another secret, also of 32 bytes or more"))],
  ["with a key", async () => (await makeKey("first", "RS256")).sign()],
  [
    "with a key",
    async () => sign(claims(), Buffer.from(await exportSPKI(first.publicKey)), { alg: "HS256", kid: "first" }),
  ],
  ["is not a JWT", async () => "undefined"],
  ['"Bearer" and a token', async () => ""],
])("a bad token is never anonymous: %s", async (cause, make) => {
  const response = await requestWith(await make());
  expect(firstError(response)).toEqual({ code: "UNAUTHENTICATED", message: expect.stringContaining(cause) });
  expect([response.status, response.headers["www-authenticate"]]).toEqual([401, "Bearer"]);
});

test("a token that was good is refused once it expires; new keys are picked up, and old ones dropped", async () => {
  const exp = now() + 3;
  const brief = await sign(claims({ exp }));
  expect((await requestWith(brief)).status).toBe(200);
  await sleep(exp * 1000 - Date.now() + 10);
  expect(firstError(await requestWith(brief)).message).toContain("has expired");

  const second = await makeKey("second", "ES256");
  published = [second.jwk];
  expect((await viewerOf(await second.sign())).id).toBe("ada");
  expect((await requestWith(await first.sign(claims({ sub: "cy" })))).status).toBe(401);
});

test("while the key server fails, known keys still work and others are UNAVAILABLE", async () => {
  const [known, unknown] = [await makeKey("third", "ES256"), await makeKey("fourth", "ES256")];
  published = [known.jwk];
  const fresh = createTokens(auth);
  await fresh.authenticate(`Bearer ${await known.sign()}`);

  published = undefined;
  expect((await fresh.authenticate(`Bearer ${await known.sign(claims({ sub: "di" }))}`)).id).toBe("di");
  await sleep(1000);
  const response = await requestWith(await unknown.sign());
  expect([response.status, firstError(response).code]).toEqual([503, "UNAVAILABLE"]);

  keyServer.close().closeAllConnections();
  await expect(createTokens(auth).authenticate(`Bearer ${await known.sign()}`)).rejects.toMatchObject({
    code: "UNAVAILABLE",
  });
});

test("with only a key server, no HS256 token passes", async () => {
  await expect(createTokens(auth).authenticate(`Bearer ${await sign(claims())}`)).rejects.toThrow("algorithm");
});
