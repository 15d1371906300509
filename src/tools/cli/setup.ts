import { readEnvFile } from "../app/environment";
import type { Settings } from "../app/settings";
import { readSetup, type Setup } from "../app/setup";
import type { Log } from "../../adapters/http/log";
import { note, type Flags } from "./command";
import { describeFailure } from "./failure";

export type ServerFlags = Flags &
  Pick<Settings, "host" | "port" | "allowAnonymous" | "subgraph" | "explorer"> & { readonly replica?: string[] };

/** What the last call added, which a reload takes out again. */
let fromEnvFile: string[] = [];

/** Also puts `.env` into the process's environment, for the project's own code. */
export function setupFrom(flags: ServerFlags): Setup {
  const variables = readEnvFile(flags.dir);
  for (const name of fromEnvFile) Reflect.deleteProperty(process.env, name);
  const added = Object.entries(variables).filter(([name]) => process.env[name] === undefined);
  Object.assign(process.env, Object.fromEntries(added));
  fromEnvFile = added.map(([name]) => name);

  const { db, host, port, allowAnonymous, subgraph, explorer, replica: replicas } = flags;
  return readSetup(flags.dir, { db, host, port, allowAnonymous, subgraph, explorer, replicas });
}

/** For a person at a terminal. */
export function textLog(flags: Pick<Flags, "verbose">): Log {
  return { request: () => undefined, info: note, warn: note, error: (error) => note(describeFailure(error, flags)) };
}
