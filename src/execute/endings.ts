import { randomUUID } from "node:crypto";
import { defined, EspalierError } from "../common/errors";
import { parseJson, withoutKeys } from "../common/json";
import { once } from "../common/once";
import type { CursorCipher } from "../plan/cursor-cipher";
import type { Entry, Output, ValueOutput } from "../plan/outputs";
import { type Fault, FAULTS, RESOLVED, VARIANT, VARIANT_KEY } from "../sql/marks";
import { readExtra } from "../values/extra";
import type { ValueForms } from "../values/form";
import { UNFINISHED } from "../values/unfinished";
import type { Call } from "./call";
import { type Answer, Planned } from "./planned";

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
export function executable(call: Call, output: Output, text: string, answers: readonly Answer[] = []): unknown {
  call.response.admitParsing(text);
  const json = text.replaceAll(VARIANT, "").replaceAll(RESOLVED, "").replaceAll(UNFINISHED, `{"${UNFINISHED_KEY}":`);
  const { forms, cursorCipher } = call.runtime;
  return finish({ forms, cursorCipher, answers: answers.values() }, output, parseJson(json));
}

type JsonObject = Record<string, unknown>;

interface Means {
  readonly forms: ValueForms;
  readonly cursorCipher: CursorCipher | undefined;
  readonly answers: Iterator<Answer, undefined>;
}

function finish(means: Means, output: Output, json: unknown): unknown {
  if (output.kind === "failed") return output.error;
  if (json === null) return null;
  const mark = typeof json === "object" ? (json as JsonObject)[UNFINISHED_KEY] : undefined;
  const fault = typeof mark === "number" ? faultOf(output, mark) : undefined;
  if (fault) return fault;

  const each = (item: Output) => (json as unknown[]).map((one) => finish(means, item, one));
  switch (output.kind) {
    case "value":
      return finishValue(means.forms, output, json, mark as string | undefined);
    case "required":
    case "guarded":
      return finish(means, output.output, json);
    case "one":
      return finish(means, output.row, json);
    case "aggregate":
    case "connection":
      return finish(means, output.object, json);
    case "object":
      return new Planned(finishEntries(means, output.entries, json as JsonObject));
    case "row": {
      const shape = defined(output.shapes[Number((json as JsonObject)[VARIANT_KEY] ?? 0)], "a shape");
      return new Planned(finishEntries(means, shape.entries, json as JsonObject), shape);
    }
    case "list":
    case "page":
    case "groups":
    case "values":
      return each(output.item);
    case "stage":
      return output.stage.kind === "descendants" ? each(output.stage.rows.output) : json;
    case "resolved":
      return means.answers.next().value;
    case "pageFact":
      return typeof mark === "string" ? defined(means.cursorCipher, "a secret").encrypt(mark) : json;
    case "constant":
      return json;
  }
}

function finishEntries(means: Means, entries: readonly Entry[], json: JsonObject): JsonObject {
  for (const { key, output } of entries) json[key] = finish(means, output, json[key]);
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
  return once(faultErrors, output, () => FAULTS.map((fault) => faultError(fault, output)))[mark];
}

/** The error for a fault, if it is this output's and not that of one inside it. */
function faultError(fault: Fault, output: Output): EspalierError | undefined {
  if (fault === "forbidden" && output.kind === "guarded") {
    return new EspalierError("FORBIDDEN", `No access rule lets you read ${output.subject} on this row.`);
  }
  if (fault === "missing" && output.kind === "required") {
    const mend = "Mend the stored data, or make the field optional in the model.";
    return new EspalierError("INTERNAL_SERVER_ERROR", `${output.subject} is required, but this row has none. ${mend}`);
  }
  if (fault === "unknownVariant" && output.kind === "row") {
    const { name, inheritance } = output.entity;
    const message = `A stored ${name} has a ${inheritance?.discriminator.name ?? "kind"} that none of its variants has.`;
    return new EspalierError("INTERNAL_SERVER_ERROR", `${message} Add a @variant for it, or mend the stored data.`);
  }
  if (fault !== "cycle" || output.kind === "guarded") return undefined;
  return new EspalierError(
    "CYCLE",
    "The stored tree has a cycle here: a node is its own ancestor. Set one of their parents to null.",
  );
}
