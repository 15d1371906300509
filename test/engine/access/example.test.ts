import { codeOf } from "../../support/manual";
import { useProject } from "../../support/project";

const [schema, createNotes] = codeOf("docs/access.md", "graphql");
const p = useProject({ schema });

beforeAll(() => p.data(createNotes, {}, { viewer: { id: "ada" } }));

test.each([
  ['mutation { updateNote(id: 2, input: { text: "x" }) { id } }', { id: "bob" }, "FORBIDDEN"],
  ['mutation { updateNote(id: 1, input: { text: "x" }) { id } }', { id: "bob" }, "NOT_FOUND"],
  ["{ notes { rating } }", { id: "bob" }, "FORBIDDEN"],
  ["{ notes(where: { rating: { gt: 0 } }) { id } }", { id: "bob" }, "FORBIDDEN"],
  ['mutation { createNote(input: { text: "x" }) { id } }', null, "UNAUTHENTICATED"],
])("in the manual's worked example, %s as %j is %s", async (query, viewer, code) => {
  expect(await p.error(query, {}, { viewer })).toMatchObject({ code });
});
