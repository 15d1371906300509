import { describeLogin } from "../../adapters/studio/login";
import { createStudioRoute } from "../../adapters/studio/route";
import { createViewAs } from "../../adapters/studio/view-as";
import type { ConnectedApp } from "./connect";

/** Gives Studio's route, and under `dev` the token check that also accepts its "view as" tokens. */
export function openStudio(app: ConnectedApp) {
  const { rulesOn, engine, settings } = app;
  const { explorer = false, studio, auth } = settings;
  const login = studio.login === undefined ? undefined : describeLogin(engine.schema, studio.login);
  const viewAs = app.viewAs && rulesOn ? createViewAs(auth, app.tokens) : undefined;
  const config = { rulesOn, explorer, login, rolesClaim: auth.rolesClaim ?? "roles" };
  return { route: createStudioRoute(config, viewAs), tokens: viewAs?.tokens };
}
