import type { Engine, OperationRequest, OperationResult } from "../../engine/request/engine";
import { CALL, type CallContext } from "./call";
import { forClient } from "../http/refusals";
import type { Body } from "../http/respond";

/** Runs the call's operation: once, however often it is asked for. */
export function runCall(
  engine: Engine,
  context: CallContext,
  { document, operation, variables, splice }: Pick<OperationRequest, "document" | "operation" | "variables" | "splice">,
): Promise<OperationResult> {
  const call = context[CALL];
  const { viewer, operator, requestId, primary, transient, onStart, stopped } = call;
  return (call.result ??= stopped
    ? Promise.resolve({ kind: "executed", result: { errors: [forClient(stopped)] } })
    : engine.run({
        document,
        operation,
        variables,
        splice,
        viewer,
        operator,
        requestId,
        primary,
        transient,
        context,
        onStart,
      }));
}

/** Past this, copying the text costs more than sending it apart. */
const LONG_DATA = 64 * 1024;

export function splicedResponse(data: string): Body {
  return data.length > LONG_DATA ? ['{"data":', data, "}"] : `{"data":${data}}`;
}
