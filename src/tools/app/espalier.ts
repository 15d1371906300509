import type { FormattedExecutionResult, GraphQLSchema } from "graphql";
import type { DataSource } from "typeorm";
import type { Handler } from "../../adapters/http/handler";
import type { ExecuteRequest } from "../../adapters/apollo/in-process";
import type { Settings } from "./settings";

export interface EspalierOptions extends Settings {
  /** The project's folder. Default: the current one. */
  readonly dir?: string;
}

export interface EspalierApp {
  readonly schema: GraphQLSchema;
  readonly dataSource: DataSource;
  /** For `http.createServer`, or as Express middleware. */
  readonly handler: Handler;
  /** Runs an operation in process. Its errors are in the result. */
  execute<Data = Record<string, unknown>>(request: ExecuteRequest): Promise<FormattedExecutionResult<Data>>;
  /** Resolves to the address of the GraphQL endpoint. */
  listen(options?: Pick<Settings, "host" | "port">): Promise<{ readonly url: string }>;
  /** Finishes the requests under way, then closes the database. */
  close(): Promise<void>;
}
