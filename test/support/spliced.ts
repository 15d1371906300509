import { post } from "./requests";

/**
 * Runs a query over HTTP, and says whether the response is PostgreSQL's own text. The query must select a stored JSON
 * object as `stored`: PostgreSQL prints a space after its keys, which is lost once JavaScript has parsed it.
 */
export async function runSpliced(url: string, query: string, variables?: object) {
  const { text } = await post(url, { query, variables });
  return { response: JSON.parse(text), spliced: /"stored": ?\{"\w+": /.test(text) };
}
