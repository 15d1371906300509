// What the write path needs of a TypeORM query runner, and how its errors reach TypeORM's callers.

import { DatabaseError } from "pg";
import { QueryFailedError } from "typeorm";
import { badInput, EspalierError } from "../../../core/common/errors";
import { DEFAULT_LIMITS } from "../../../core/common/limits";
import type { WriteScope } from "../../../engine/write/scope";
import { OPEN } from "../../../engine/plan/access";
import { ALWAYS } from "../../../engine/plan/condition";
import { wouldChange } from "../../../databases/postgres/values/lossless-write";
import { Mapping, type Row } from "../mapping";
import { type PoolRunner, SessionRunner } from "../runner";

/** No access rules, no hooks and no limits. */
export function saveScope(runner: PoolRunner): WriteScope {
  const { model, forms, classes, writerOn } = Mapping.of(runner.dataSource);
  // Outside a request nothing is cached, and the transaction is the caller's to end.
  const request = runner instanceof SessionRunner ? runner : undefined;
  return {
    model,
    forms,
    writer: writerOn(runner),
    tracker: runner.tracker,
    viewer: null,
    access: OPEN,
    limits: DEFAULT_LIMITS,
    origin: "code",
    mode: "save",
    context: () => ({}),
    hooks: new Map(),
    instantiate: (entity) => new (classes.classOf(entity))() as Row,
    filter: () => ALWAYS,
    spend: () => undefined,
    remaining: () => Infinity,
    wrote: () => request?.wrote(),
    abort: (error) => request?.abort(asTypeormError(error), refusalIn(error) !== undefined),
  };
}

/** Programs catch TypeORM's own error for what the database refuses. No error has an input to point at. */
export function asTypeormError(error: Error): Error {
  const refusal = refusalIn(error);
  if (refusal && wouldChange(refusal))
    return badInput("A value has more digits or characters than its column keeps. Change it.");
  if (refusal) return new QueryFailedError("", [], refusal);
  return error instanceof EspalierError && error.extensions.inputPath
    ? new EspalierError(error.code, error.message)
    : error;
}

/** A deadlock or a timeout keeps its code. */
function refusalIn(error: Error): DatabaseError | undefined {
  if (error instanceof DatabaseError) return error;
  const isGeneral = error instanceof EspalierError && ["ABORTED", "TIMEOUT", "UNAVAILABLE"].includes(error.code);
  return error.cause instanceof DatabaseError && !isGeneral ? error.cause : undefined;
}
