import type { GraphQLSchema } from "graphql";
import type { DataSource } from "typeorm";
import type { Limits } from "../common/limits";
import type { Database } from "../database/database";
import type { PostgresWriters } from "../databases/postgres/write/writer";
import type { EntityClasses } from "../entities/classes";
import type { SchemaExtension } from "../model/extension";
import type { Model } from "../model/model";
import type { CursorCipher } from "../plan/cursor-cipher";
import type { RuleCache } from "../plan/rule-cache";
import type { ValueForms } from "../values/form";
import type { EntityHooks } from "../engine/write/scope";
import type { Context } from "./context";

/** What all requests of an engine share. */
export interface Runtime {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly schema: GraphQLSchema;
  readonly extensions: readonly SchemaExtension[];
  readonly hooks: ReadonlyMap<string, readonly EntityHooks[]>;
  readonly classes: EntityClasses;
  readonly database: Database;
  readonly writers: PostgresWriters;
  readonly rules: RuleCache;
  readonly dataSource: DataSource;
  readonly limits: Limits;
  readonly rulesOn: boolean;
  /** Undefined where the server has no secret. */
  readonly cursorCipher?: CursorCipher;
  readonly signToken: Context["signToken"];
  /** For errors that no client is meant to see. */
  readonly onInternalError: (error: unknown, requestId: string) => void;
  /** Shows their messages to clients all the same, as `dev` does. */
  readonly exposeInternalErrors: boolean;
}
