import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import { SignJWT } from "jose";
import { TEST_SECRET, tokenFor } from "../support/client";
import { describeWith } from "../support/parts";
import { useProject } from "../support/project";
import { button, expectAccessible, expectTexts, field, shown, useStudio, written } from "../support/studio";

const schema = `
  type Note @entity @audited @allow(where: { ownerId: { eq: { _claim: "sub" } } }) @allow(to: [READ], roles: ["editor"]) {
    id: Int!
    ownerId: String! @default(claim: "sub")
    title: String!
    rating: Int @allow(to: [READ], roles: ["editor"], where: { ownerId: { eq: "ada" } })
  }
  type Notice @entity @allow(to: [READ], public: true) { id: Int!  title: String! }
  type Tip @entity @allow(to: [CREATE], roles: ["editor"]) { id: Int!  text: String! }
  extend type Mutation { logIn(user: String!, password: String!): String! @allow(public: true) }`;

const resolvers = `
  import { EspalierError } from "espalier";
  export const resolvers = { Mutation: { logIn(_, { user, password }, ctx) {
    if (password !== "pear") throw new EspalierError("UNAUTHENTICATED", "Wrong password.");
    return ctx.signToken({ sub: user });
  } } };`;

describeWith("chromium")("Studio with rules on and introspection off, under Express at a sub-path", () => {
  const p = useProject({
    schema,
    files: { "resolvers/login.ts": resolvers },
    settings: { explorer: false, studio: { login: "logIn" } },
    seed: "INSERT INTO note (owner_id, title, rating) VALUES ('ada', 'Mine', 5), ('bob', 'His', 2); INSERT INTO notice (title) VALUES ('Hello')",
  });
  const studio = useStudio();
  let server: Server;
  let url: string;
  beforeAll(async () => {
    server = express().use("/admin/api", p.app.handler).listen(0, "127.0.0.1");
    await once(server, "listening");
    url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/admin/api/graphql`;
  });
  afterAll(() => void server.close().closeAllConnections());

  async function useToken(page, token: string) {
    await button(page, "Token").click();
    await field(page, "Access token").fill(token);
    await button(page, "Use this token").click();
  }

  test("signs in, and keeps edits when the token expires", async () => {
    const page = await studio(url, "/data/Note?open=Note&key=[1]");
    const logIn = async (password: string) => {
      await field(page, "User").fill("ada");
      await field(page, "Password").fill(password);
      await page.keyboard.press("Enter");
    };
    await logIn("apple");
    await shown(page, "Wrong password.");
    await expectAccessible(page);
    expect(await button(page, "View as").count()).toBe(0);
    await logIn("pear");
    await expectTexts(page.locator("tbody td:not(.lead, .filler)"), ["1", "Mine", "ada"]);
    expect(await field(page, "Owner ID").count()).toBe(0);
    await field(page, "Title").fill("Edited");

    // From here the server gets this viewer's token as it would be an hour after its end.
    const expired = await new SignJWT({ sub: "ada" })
      .setProtectedHeader({ alg: "HS256" })
      .setExpirationTime("-1h")
      .sign(Buffer.from(TEST_SECRET));
    await page.route(url, (route) =>
      route.continue({ headers: { ...route.request().headers(), authorization: `Bearer ${expired}` } }),
    );
    await button(page, "Save").click();
    await shown(page, "Your session has ended");
    await expectAccessible(page);
    await page.unroute(url);
    await logIn("pear");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    await written(page, () => button(page, "Save").click());
    expect(await p.sql("SELECT title FROM note WHERE id = 1")).toEqual([{ title: "Edited" }]);
    await button(page, "History").click();
    await shown(page, "by you");
  });

  test("offers only what the viewer may do, at a tablet's width", async () => {
    const page = await studio(url, "/", { viewport: { width: 768, height: 1000 }, colorScheme: "dark" });
    await button(page, "Continue without signing in").click();
    await expectTexts(page.locator("td.title"), ["Hello"]);
    await expectTexts(page.locator(".sidebar li"), ["Notice"]);
    await field(page, "Select Hello").click();
    await expectTexts(page.locator(".selection-bar .button:not(.square)"), ["Export"]);
    expect(await button(page, "New row").count()).toBe(0);

    await field(page, "Tables").click();
    await button(page, "Not signed in").click();
    await page.getByRole("menuitem", { name: "Sign in" }).click();
    await useToken(page, "a.b.c");
    await shown(page, "The token is not a JWT.");
    await useToken(page, await tokenFor({ id: "eve", roles: ["editor"] }));
    await expectTexts(page.locator(".sidebar li"), ["Note", "Notice", "Tip"]);
    await page.keyboard.press("Control+k");
    await page.getByRole("option", { name: "Note Table" }).click();
    await expectTexts(page.locator("td.numeric"), ["1", "5", "2", " withheld"]);
    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await page.getByRole("gridcell", { name: "withheld" }).press("Control+c");
    await shown(page, "Copied.");
    expect(await page.evaluate("navigator.clipboard.readText()")).toBe("");

    await field(page, "Open His").click();
    await field(page, "Title").fill("Hers");
    await written(page, () => button(page, "Save").click());
    await page.locator(".form-foot .problem").waitFor();
    await expectAccessible(page);
    expect(await p.count("note WHERE title = 'His'")).toBe(1);

    await button(page, "Discard").click();
    await page.goto(new URL("studio#/data/Tip?open=Tip", url).href);
    await field(page, "Text").fill("Unread");
    await written(page, () => button(page, "Create").click());
    expect(await p.sql("SELECT text FROM tip")).toEqual([{ text: "Unread" }]);
  });
});
