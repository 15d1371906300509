import { SignJWT } from "jose";
import { runCli } from "../../support/cli";
import { TEST_SECRET } from "../../support/client";
import { createTestPlace } from "../../support/database";
import { useProject } from "../../support/project";

const sign = (claims) =>
  new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1h").sign(Buffer.from(TEST_SECRET));

describe("Supabase's public key", () => {
  const p = useProject({
    schema: `type Note @entity @allow { id: Int! } extend type Query { anonymous: Boolean @allow(public: true) }`,
    files: {
      "resolvers/r.ts": "export const resolvers = { Query: { anonymous: (_, __, ctx) => ctx.viewer === null } };",
    },
  });

  test.each([
    [{ role: "anon" }, true],
    [{ role: "anon", roles: ["admin"] }, true],
    [{ role: "anon", sub: "ada" }, false],
    [{ role: "service_role" }, false],
    [{}, false],
  ])("%j is anonymous: %j", async (claims, anonymous) => {
    const options = { headers: { authorization: `Bearer ${await sign(claims)}` } };
    expect(await p.data("{ anonymous }", {}, options)).toEqual({ anonymous });
    const { errors } = await p.run("{ notes { id } }", {}, options);
    expect(errors?.[0].extensions.code).toBe(anonymous ? "UNAUTHENTICATED" : undefined);
  });
});

describe("export --token", () => {
  const HR = `@allow(roles: ["hr"])`;
  const rows = (row: (n: number) => string) => Array.from({ length: 900 }, (_, n) => row(n + 1));
  let place;
  beforeAll(async () => {
    const files = {
      "schema/model.graphql": `
        type Item @entity @allow {
          id: Int! owner: String! cost: Int ${HR} twice: Int @computed(sql: "{cost} * 2")
          note: String @allow(where: { owner: { eq: { _claim: "sub" } } })
        }
        type Card @entity @allow { id: Int! ${HR} n: Int! }
        type Chip @entity @allow { id: Int! @hidden n: Int! @unique }`,
      "seed.graphql": `mutation {
        createItems(inputs: [{ owner: "ada", cost: 1, note: "a" }, { owner: "bo", cost: 2, note: "b" }]) { count }
        createCards(inputs: [${rows((n) => `{ n: ${n} }`)}]) { count }
        createChips(inputs: [${rows((n) => `{ n: ${n} }`)}]) { count }
      }`,
    };
    place = await createTestPlace(files, true);
  });
  afterAll(() => place.remove());

  const run = async (claims, ...args: string[]) =>
    runCli([...args, "--token", await sign(claims)], { dir: place.dir, env: { ESPALIER_JWT_SECRET: TEST_SECRET } });
  const ada = { sub: "ada" };

  test.each([
    [ada, [], "id,owner\n1,ada\n2,bo\n"],
    [ada, ["--where", '{"id": {"eq": 1}}'], "id,owner,note\n1,ada,a\n"],
    [{ ...ada, roles: ["hr"] }, [], "id,owner,cost,twice\n1,ada,1,2\n2,bo,2,4\n"],
  ])("gives %j the fields that they may read on every row of %j", async (claims, flags, stdout) => {
    expect(await run(claims, "export", "Item", ...flags)).toMatchObject({ status: 0, stdout });
  });

  test.each(["Card", "Chip"])("pages through %s without showing its key", async (entity) => {
    expect(await run(ada, "export", entity)).toMatchObject({ status: 0, stdout: `n\n${rows(String).join("\n")}\n` });
  });

  test("refuses a forbidden field that is named", async () => {
    const refused = await run(ada, "export", "Item", "--fields", "id,cost");
    expect(refused).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/read Item.cost/) });
  });

  test("does not take the public key for the operator", async () => {
    const refused = await run({ role: "anon" }, "export", "Item");
    expect(refused).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/Sign in to read Item/) });
  });
});
