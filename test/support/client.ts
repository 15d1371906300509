import { parseJson, stringifyJson } from "../../src/core/common/json";

/* eslint-disable @typescript-eslint/no-explicit-any -- a response has the shape of its operation */

export interface RequestOptions {
  viewer?: { id: string; roles?: string[]; claims?: Record<string, unknown> } | null;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** An object, or JSON text to send as it is. */
type Variables = Record<string, unknown> | string | undefined;

export const TEST_SECRET = "a secret for tests, of more than 32 bytes";

export async function tokenFor(
  { id, roles = [], claims }: NonNullable<RequestOptions["viewer"]>,
  secret = TEST_SECRET,
) {
  const { SignJWT } = await import("jose");
  const token = new SignJWT({ ...claims, sub: id, roles }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1h");
  return token.sign(Buffer.from(secret));
}

/** Sends operations over HTTP, and reads the responses without rounding a number. */
export function graphqlClient(url: string, secret = TEST_SECRET) {
  async function run(
    query: string,
    variables?: Variables,
    { viewer, headers, signal }: RequestOptions = {},
  ): Promise<any> {
    const variablesText = typeof variables === "string" ? variables : stringifyJson(variables ?? {});
    const response = await fetch(url, {
      method: "POST",
      signal,
      headers: {
        "content-type": "application/json",
        ...(viewer && { authorization: `Bearer ${await tokenFor(viewer, secret)}` }),
        ...headers,
      },
      body: `{"query":${JSON.stringify(query)},"variables":${variablesText}}`,
    });
    return parseJson(await response.text());
  }

  return {
    /** The whole response. */
    run,

    /** The response's data. Throws if it has errors. */
    async data(query: string, variables?: Variables, options?: RequestOptions): Promise<any> {
      const { data, errors } = await run(query, variables, options);
      if (errors) throw new Error(`Expected no errors from ${query.slice(0, 300)}\n${stringifyJson(errors)}`);
      return data;
    },

    /** The response's first error. Throws if it has none. */
    async error(query: string, variables?: Variables, options?: RequestOptions) {
      const { data, errors } = await run(query, variables, options);
      if (!errors)
        throw new Error(`Expected an error from ${query.slice(0, 300)}\n${stringifyJson(data).slice(0, 1000)}`);
      const { message, path, extensions } = errors[0];
      return { message, code: extensions?.code, inputPath: extensions?.inputPath, path };
    },
  };
}
