import { useProject } from "../../support/project";

const p = useProject({
  schema: /* GraphQL */ `
    type Visit @entity @audited @allow {
      id: Int!
      page: String
    }
    extend type Mutation {
      login: String @allow(public: true)
      loginAndUndo: String @allow(public: true)
    }
  `,
  files: {
    "resolvers/login.ts": `export const resolvers = { Mutation: {
      login: (_, __, ctx) => ctx.become({ id: "ada" }) ?? null,
      loginAndUndo: (_, __, ctx) =>
        ctx.manager.transaction(async () => { ctx.become({ id: "ada" }); throw new Error("undone"); }).catch((error) => error.message),
    } };`,
  },
});

it("history names the viewer that the request has become", async () => {
  const visit = "createVisit(input: {}) { history { actor } }";
  const { before, after } = await p.data(`mutation { before: ${visit} login after: ${visit} }`, undefined, {
    viewer: { id: "eve" },
  });
  expect([before.history, after.history]).toEqual([[{ actor: "eve" }], [{ actor: "ada" }]]);
});

it("history follows the viewer past a rollback to a savepoint", async () => {
  const data = await p.data(`mutation { loginAndUndo createVisit(input: {}) { history { actor } } }`, undefined, {
    viewer: { id: "eve" },
  });
  expect(data).toEqual({ loginAndUndo: "undone", createVisit: { history: [{ actor: "ada" }] } });
});

it("a member of that name from the application's own context wins", async () => {
  const { data } = await p.app.execute({ query: "mutation { login }", context: { become: ({ id }) => `own ${id}` } });
  expect(data).toEqual({ login: "own ada" });
});
