import { randomUUID } from "node:crypto";
import { defined, EspalierError } from "../../core/common/errors";
import { parseJson, withoutKeys } from "../../core/common/json";
import { once } from "../../core/common/once";
import type { CursorCipher } from "../plan/cursor-cipher";
import type { Entry, Output, ValueOutput } from "../plan/outputs";
import { type ErrorMarker, ERROR_MARKERS, RESOLVED, VARIANT, VARIANT_KEY } from "./marks";
import { readExtra } from "../../core/values/extra";
import type { ValueForms } from "../../core/values/form";
import type { RequestState } from "../request/request-state";
import { type Answer, Planned } from "./planned";
import { UNFINISHED } from "./marks";

// The two ways from a read's text to a response.

const VARIANT_TAGS = new RegExp(`${VARIANT}[^${VARIANT}]*${VARIANT}`, "g");

/** The text as the response has it, unless some value in it needs JavaScript. */
export function spliced(text: string): string | undefined {
  if (text.includes(UNFINISHED)) return undefined;
  return text.includes(VARIANT) ? text.replace(VARIANT_TAGS, "") : text;
}

/** No stored JSON can have this key. */
const UNFINISHED_KEY = `$${randomUUID().slice(-12)}`;

/**
 * The text as what resolvers return, for GraphQL's execution to finish. It alone makes errors with paths. `answers` are
 * those of the text's resolved fields, in its order, if their resolvers have run.
 */
export function executable(
  request: RequestState,
  output: Output,
  text: string,
  answers: readonly Answer[] = [],
): unknown {
  request.response.admitParsing(text);
  const json = text.replaceAll(VARIANT, "").replaceAll(RESOLVED, "").replaceAll(UNFINISHED, `{"${UNFINISHED_KEY}":`);
  const { forms, cursorCipher } = request.runtime;
  return finish({ forms, cursorCipher, answers: answers.values() }, output, parseJson(json));
}

type JsonObject = Record<string, unknown>;

interface FinishContext {
  readonly forms: ValueForms;
  readonly cursorCipher: CursorCipher | undefined;
  readonly answers: Iterator<Answer, undefined>;
}

function finish(context: FinishContext, output: Output, json: unknown): unknown {
  if (output.kind === "failed") return output.error;
  if (json === null) return null;
  const mark = typeof json === "object" ? (json as JsonObject)[UNFINISHED_KEY] : undefined;
  const fault = typeof mark === "number" ? faultOf(output, mark) : undefined;
  if (fault) return fault;

  const each = (item: Output) => (json as unknown[]).map((one) => finish(context, item, one));
  switch (output.kind) {
    case "value":
      return finishValue(context.forms, output, json, mark as string | undefined);
    case "required":
    case "guarded":
      return finish(context, output.output, json);
    case "one":
      return finish(context, output.row, json);
    case "aggregate":
    case "connection":
      return finish(context, output.object, json);
    case "object":
      return new Planned(finishEntries(context, output.entries, json as JsonObject));
    case "row": {
      const shape = defined(output.shapes[Number((json as JsonObject)[VARIANT_KEY] ?? 0)], "a shape");
      return new Planned(finishEntries(context, shape.entries, json as JsonObject), shape);
    }
    case "list":
    case "page":
    case "groups":
    case "values":
      return each(output.item);
    case "stage":
      return output.stage.kind === "descendants" ? each(output.stage.rows.output) : json;
    case "resolved":
      return context.answers.next().value;
    case "pageFact":
      return typeof mark === "string" ? defined(context.cursorCipher, "a secret").encrypt(mark) : json;
    case "constant":
      return json;
  }
}

function finishEntries(context: FinishContext, entries: readonly Entry[], json: JsonObject): JsonObject {
  for (const { key, output } of entries) json[key] = finish(context, output, json[key]);
  return json;
}

function finishValue(
  forms: ValueForms,
  { value: { form }, sealed }: ValueOutput,
  json: unknown,
  text?: string,
): unknown {
  try {
    if (text === undefined) return form.fromJson(json);
    const value = form.fromText(text);
    if (!sealed) return value === null ? null : form.toResult(value);
    if ("omit" in sealed) return withoutKeys(value, sealed.omit);
    const extra = readExtra(forms, sealed.take, value);
    return extra === null ? null : forms.of(sealed.take).toResult(extra);
  } catch (error) {
    return error;
  }
}

/** Every row may have a fault, and an error with its stack is costly, so each output makes its errors once. */
const faultErrors = new WeakMap<Output, (EspalierError | undefined)[]>();

function faultOf(output: Output, mark: number): EspalierError | undefined {
  return once(faultErrors, output, () => ERROR_MARKERS.map((fault) => faultError(fault, output)))[mark];
}

/** The error for a fault, if it is this output's and not that of one inside it. */
function faultError(fault: ErrorMarker, output: Output): EspalierError | undefined {
  if (fault === "forbidden" && output.kind === "guarded") {
    return new EspalierError("FORBIDDEN", `No access rule lets you read ${output.subject} on this row.`);
  }
  if (fault === "missing" && output.kind === "required") {
    const hint = "Fix the stored data, or make the field optional in the model.";
    return new EspalierError("INTERNAL_SERVER_ERROR", `${output.subject} is required, but this row has none. ${hint}`);
  }
  if (fault === "unknownVariant" && output.kind === "row") {
    const { name, inheritance } = output.entity;
    const message = `A stored ${name} has a ${inheritance?.discriminator.name ?? "kind"} that none of its variants has.`;
    return new EspalierError("INTERNAL_SERVER_ERROR", `${message} Add a @variant for it, or fix the stored data.`);
  }
  if (fault !== "cycle" || output.kind === "guarded") return undefined;
  return new EspalierError(
    "CYCLE",
    "The stored tree has a cycle here: a node is its own ancestor. Set one of their parents to null.",
  );
}
