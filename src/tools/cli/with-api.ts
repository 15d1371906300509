import { noRules } from "../app/access";
import { loadAndCheckProject, type Api } from "../app/api";
import { openApi } from "../app/open";
import type { Viewer } from "../../core/common/viewer";
import { createTokens } from "../../adapters/http/tokens";
import type { Flags } from "./command";
import { setupFrom, textLog } from "./setup";

/** The operator, past the access rules, or the viewer of `--token`, who may be anonymous. */
interface Actor {
  readonly viewer: Viewer | null;
  readonly operator: boolean;
}

/** Opens the project and its database for one piece of work. */
export async function withApi<T>(
  flags: Flags & { readonly token?: string },
  work: (api: Api, actor: Actor) => Promise<T>,
): Promise<T> {
  const loaded = loadAndCheckProject(setupFrom(flags), { log: textLog(flags), development: true });
  const { token } = flags;
  if (token !== undefined && !loaded.rulesOn) throw noRules();
  const viewer = token === undefined ? null : await createTokens(loaded.settings.auth).authenticate(`Bearer ${token}`);

  const api = await openApi(loaded);
  try {
    return await work(api, { viewer, operator: token === undefined });
  } finally {
    await api.database.close();
  }
}
