import { setFlagsFromString } from "node:v8";
import { messageOf } from "../../core/common/errors";
import { parseJson } from "../../core/common/json";
import { entityNamed } from "../files/columns";
import { exportRows, type ExportOptions } from "../files/export";
import { Progress } from "../files/progress";
import { Inputs } from "../../engine/plan/inputs";
import { Rules } from "../../engine/plan/rules";
import { UsageError, type Flags } from "./command";
import { withApp } from "./with-app";

interface ExportFlags extends Flags, Partial<Pick<ExportOptions, "fields" | "format" | "labels">> {
  readonly where?: string;
  readonly token?: string;
}

export async function main([entityName = ""]: string[], flags: ExportFlags): Promise<void> {
  // Each page is garbage once it is printed, but V8 would let the heap grow fourfold before collecting.
  setFlagsFromString("--heap-growing-percent=50");
  const { fields, format = "csv", labels = false } = flags;
  const where = flags.where === undefined ? undefined : readWhere(flags.where);
  const progress = new Progress();
  await withApp(flags, ({ project: { model, forms }, engine, settings }, actor) => {
    const inputs = new Inputs([actor.viewer?.claims ?? {}], settings.limits, false);
    const options = {
      entity: entityNamed(model, entityName),
      forms,
      schema: engine.schema,
      access: actor.operator ? undefined : new Rules(model, forms, actor.viewer, inputs),
      where,
      fields,
      format,
      labels,
    };
    return engine.read(actor, async (run) => {
      let count = 0;
      for await (const { text, rows } of exportRows({ ...options, run })) {
        // The callback receives an error if the write failed, which main.ts reports.
        if (await new Promise((resolve) => process.stdout.write(text, resolve))) return;
        count += rows;
        if (!process.stdout.isTTY) progress.show(count);
      }
    });
  }).finally(() => progress.clear());
}

function readWhere(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    throw new UsageError(`--where is not JSON: ${messageOf(error)}. Give a filter such as '{"name": {"eq": "Ada"}}'.`);
  }
}
