import type { ApolloServerPlugin } from "@apollo/server";
import * as disabled from "@apollo/server/plugin/disabled";
import { ApolloServerPluginLandingPageLocalDefault } from "@apollo/server/plugin/landingPage/default";

/** Turns off all that Apollo would install by itself, such as reporting when it finds APOLLO_KEY, unless asked for. */
export function defaultPlugins(own: readonly object[], explorer: boolean): ApolloServerPlugin[] {
  const idOf = (plugin: object) => ("__internal_plugin_id__" in plugin ? plugin.__internal_plugin_id__ : undefined);
  const isMissing = (plugin: object) => !own.some((other) => idOf(other) === idOf(plugin));
  const noLandingPage = disabled.ApolloServerPluginLandingPageDisabled();
  const plugins = [
    disabled.ApolloServerPluginUsageReportingDisabled(),
    disabled.ApolloServerPluginSchemaReportingDisabled(),
    disabled.ApolloServerPluginInlineTraceDisabled(),
    disabled.ApolloServerPluginCacheControlDisabled(),
    noLandingPage,
  ].filter(isMissing);
  if (!explorer || !isMissing(noLandingPage)) return plugins;

  const sandbox = ApolloServerPluginLandingPageLocalDefault({ embed: { runTelemetry: false } });
  // With this mark it gives way to a landing page of the user's.
  return [...plugins, Object.assign(sandbox, { __internal_installed_implicitly__: true })];
}
