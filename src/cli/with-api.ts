import { noRules } from "../app/access";
import { loadBlueprint, type Api } from "../app/api";
import { openApi } from "../app/open";
import type { Viewer } from "../common/viewer";
import { createTokens } from "../server/tokens";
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
  const blueprint = loadBlueprint(setupFrom(flags), { log: textLog(flags), development: true });
  const { token } = flags;
  if (token !== undefined && !blueprint.rulesOn) throw noRules();
  const viewer =
    token === undefined ? null : await createTokens(blueprint.settings.auth).authenticate(`Bearer ${token}`);

  const api = await openApi(blueprint);
  try {
    return await work(api, { viewer, operator: token === undefined });
  } finally {
    await api.database.close();
  }
}
