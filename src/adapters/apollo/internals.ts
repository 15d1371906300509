/**
 * Everything that relies on undocumented behaviour of Apollo Server is in this file. package.json pins Apollo's version
 * for that reason, and test/adapters/apollo/internals.once.test.ts fails if an upgrade changes any of it.
 */

import type { ApolloServerOptions, ApolloServerPlugin } from "@apollo/server";
import * as disabled from "@apollo/server/plugin/disabled";
import { ApolloServerPluginLandingPageLocalDefault } from "@apollo/server/plugin/landingPage/default";
import { printSchema, type DocumentNode, type GraphQLSchema } from "graphql";

type Gateway = NonNullable<ApolloServerOptions<object>["gateway"]>;
export type Executor = NonNullable<Awaited<ReturnType<Gateway["load"]>>["executor"]>;

/**
 * Makes Apollo call `executor` in place of graphql-js. The `gateway` option is meant for federation, but it is the only
 * way to replace execution that still calls every plugin hook: `responseForOperation` would skip `executionDidStart`.
 */
export function gatewayFor(schema: GraphQLSchema, executor: Executor): Gateway {
  return {
    onSchemaLoadOrUpdate(notify) {
      notify({
        apiSchema: schema,
        get coreSupergraphSdl() {
          return printSchema(schema);
        },
      });
      return () => undefined;
    },
    load: () => Promise.resolve({ executor }),
    stop: () => Promise.resolve(),
  };
}

/**
 * Called from `didResolveSource`, this makes Apollo skip parsing and validation. The public `documentStore` option
 * cannot do the job: a store does not see the request, so it could not keep an oversized document from the parser.
 */
export function supplyDocument(requestContext: { readonly document?: DocumentNode }, document: DocumentNode): void {
  (requestContext as { document?: DocumentNode }).document = document;
}

/**
 * Disables the plugins that Apollo would install by itself, such as usage reporting when APOLLO_KEY is set, except
 * those that the user lists. With `explorer`, it adds Apollo Sandbox.
 */
export function defaultPlugins(userPlugins: readonly object[], explorer: boolean): ApolloServerPlugin[] {
  // Apollo refuses to start with both a plugin and its "Disabled" counterpart. Only this id shows that they are a pair.
  const idOf = (plugin: object) => ("__internal_plugin_id__" in plugin ? plugin.__internal_plugin_id__ : undefined);
  const isUnlisted = (plugin: object) => !userPlugins.some((listed) => idOf(listed) === idOf(plugin));
  const noLandingPage = disabled.ApolloServerPluginLandingPageDisabled();
  const plugins = [
    disabled.ApolloServerPluginUsageReportingDisabled(),
    disabled.ApolloServerPluginSchemaReportingDisabled(),
    disabled.ApolloServerPluginInlineTraceDisabled(),
    disabled.ApolloServerPluginCacheControlDisabled(),
    noLandingPage,
  ].filter(isUnlisted);
  if (!explorer || !isUnlisted(noLandingPage)) return plugins;

  const sandbox = ApolloServerPluginLandingPageLocalDefault({ embed: { runTelemetry: false } });
  // Apollo allows one landing page. This flag makes it prefer the user's, where it would otherwise refuse to start.
  return [...plugins, Object.assign(sandbox, { __internal_installed_implicitly__: true })];
}
