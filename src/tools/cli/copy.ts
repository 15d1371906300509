import { setFlagsFromString } from "node:v8";
import { counted } from "../../core/common/words";
import { bulleted } from "../../engine/migrate/paragraphs";
import { copyProject, EMBEDDED } from "../app/copy";
import { Progress, rowCount } from "../files/progress";
import { note, print, interruptible, UsageError, type Flags } from "./command";
import { configFromFlags } from "./config";

interface CopyFlags extends Flags {
  readonly to?: string;
  readonly reset?: boolean;
}

export async function main(_: string[], flags: CopyFlags): Promise<void> {
  const { to, reset } = flags;
  if (!to) throw new UsageError(`Name the target, as in --to postgres://localhost/shop, or --to ${EMBEDDED}.`);
  if (reset && to !== EMBEDDED)
    throw new UsageError(`--reset deletes the embedded database, so it needs --to ${EMBEDDED}.`);
  // Each batch is garbage once it is stored, but V8 would let the heap grow fourfold before collecting.
  setFlagsFromString("--heap-growing-percent=30");
  const config = configFromFlags(flags);
  const progress = new Progress();
  const onNote = (text: string): void => {
    progress.clear();
    note(text);
  };
  const { tables, rows, auditRecords, jobs, leftOut } = await interruptible((signal) =>
    copyProject(config, {
      to,
      reset,
      signal,
      onNote,
      onProgress: (done, total) => progress.show(done, done / total),
      onTable: (table, count) => onNote(`${table}: ${rowCount(count)}`),
    }),
  ).finally(() => progress.clear());
  for (const text of bulleted("The target has no place for these, so they were not copied:", leftOut)) note(text);
  if (jobs > 0) note(`Copied ${counted(jobs, "job")} too. Run jobs on only one of the two databases from now on.`);
  const history = auditRecords > 0 ? `, and ${rowCount(auditRecords)} of history` : "";
  print(`Copied ${rowCount(rows)} of ${counted(tables, "table")}${history}. The counts match.`);
}
