import { startServer } from "../app/server";
import { messageOf } from "../../core/common/errors";
import { parseJson, stringifyJson } from "../../core/common/json";
import { print, UsageError, type Flags } from "./command";
import { readFileOrText, readInput } from "./input";
import { withApp } from "./with-app";

interface RunFlags extends Flags {
  readonly execute?: string;
  readonly variables?: string;
  readonly operation?: string;
  readonly token?: string;
}

export async function main([file]: string[], flags: RunFlags): Promise<void> {
  const query = await readFileOrText(file, flags.execute, "run -e '{ __typename }'");
  const variables = flags.variables === undefined ? undefined : await readVariables(flags.variables);

  await withApp(flags, async (app, { viewer, operator }) => {
    const server = await startServer({ ...app, settings: { ...app.settings, explorer: true } });
    const response = await server.execute({ query, variables, operationName: flags.operation, viewer }, operator);
    print(stringifyJson(response));
    if (response.errors) process.exitCode = 1;
    await server.stop();
  });
}

async function readVariables(flag: string): Promise<Record<string, unknown>> {
  const text = flag.startsWith("@") ? await readInput(flag.slice(1)) : flag;
  const hint = `Give an object, such as '{"id": 1}', or @ and the name of a file that holds one.`;
  if (!text.trimStart().startsWith("{")) throw new UsageError(`--variables is not a JSON object. ${hint}`);
  try {
    return parseJson(text) as Record<string, unknown>;
  } catch (error) {
    throw new UsageError(`--variables is not valid JSON: ${messageOf(error)}. ${hint}`);
  }
}
