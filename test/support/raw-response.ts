import type { TestProject } from "./project";

/** Runs a query, and says whether its response was raw: graphql-js called no resolver of `Query` for it. */
export async function traceResponse<T>(project: TestProject, run: () => Promise<T>) {
  const fields = Object.values(project.app.schema.getQueryType()!.getFields());
  const resolvers = fields.map(({ resolve }) => resolve!);
  let raw = true;
  fields.forEach((field, index) => {
    field.resolve = (...args) => {
      raw = false;
      return resolvers[index](...args);
    };
  });
  try {
    const response = await run();
    return { response, raw };
  } finally {
    fields.forEach((field, index) => (field.resolve = resolvers[index]));
  }
}

/** Gives a query's data, after checking that a raw response and an executed one agree on it, key order included. */
export async function rawAndExecuted(project: TestProject, query: string, variables?: Record<string, unknown>) {
  const overHttp = await traceResponse(project, () => project.data(query, variables));
  const inProcess = await traceResponse(project, () => project.app.execute({ query, variables }));
  expect([overHttp.raw, inProcess.raw]).toEqual([true, false]);
  expect(JSON.stringify(inProcess.response)).toBe(JSON.stringify({ data: overHttp.response }));
  return overHttp.response;
}
