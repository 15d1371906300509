import type { Problem } from "../../core/common/problems";
import { didYouMean } from "../../core/common/words";
import { readSource } from "./files";
import { locateWord } from "./locate";

/** One entry of an exported map. */
export interface Entry {
  readonly file: string;
  /** Such as `["resolvers", "Query", "search"]`. */
  readonly path: readonly string[];
  readonly name: string;
  readonly value: unknown;
}

/** Walks exported maps, and gathers what is wrong with them. */
export class ExportChecker {
  readonly problems: Problem[] = [];
  readonly #files = new Map<string, string>();

  constructor(private readonly dir: string) {}

  /** The entries of a map whose names are among `known`. */
  entries(map: Entry, known: readonly string[], hint: string): Entry[] {
    if (typeof map.value !== "object" || map.value === null || Array.isArray(map.value)) {
      this.report(map, "is not an object", "Make it an object of names.");
      return [];
    }
    return Object.entries<unknown>({ ...map.value }).flatMap(([name, value]) => {
      const entry = { file: map.file, path: [...map.path, name], name, value };
      if (known.includes(name)) return entry;
      this.report(entry, "names nothing that Espalier knows", didYouMean(name, known) ?? hint);
      return [];
    });
  }

  isFunction(entry: Entry): boolean {
    if (typeof entry.value !== "function") this.report(entry, "is not a function", "Make it one.");
    return typeof entry.value === "function";
  }

  isFirst(entry: Entry): boolean {
    const other = this.#files.get(entry.path.join("."));
    if (other === undefined) this.#files.set(entry.path.join("."), entry.file);
    else this.report(entry, `is also exported by ${other}`, "Remove one of them.");
    return other === undefined;
  }

  report({ file, path, name }: Entry, what: string, hint: string): void {
    this.problems.push({
      location: locateWord(readSource(this.dir, file), name),
      message: `${path.join(".")} ${what}.`,
      hint,
    });
  }
}
