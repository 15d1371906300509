import { badInput } from "../../core/common/errors";

/** A cell can be read in two ways, and the rest of the file has to be searched for one that settles it. */
export class Unsettled extends Error {
  constructor(readonly convention: Pick<Convention<string>, "settled" | "search">) {
    super("The file has not been searched yet.");
  }
}

/** A habit of a whole file, such as its decimal sign. It comes from a flag, or from the cells that leave no doubt. */
export class Convention<T extends string> {
  search: "due" | "running" | "done" = "due";
  readonly #seen = new Set<T>();
  #assumed: T | undefined;

  constructor(
    private readonly flag: string,
    private readonly given: T | undefined,
  ) {}

  get settled(): boolean {
    return this.#seen.size > 0;
  }

  /** Notes a cell that can be read only as `choice`. */
  witness(choice: T): T {
    if (this.given !== undefined && choice !== this.given)
      throw badInput(`It does not fit ${this.flag} ${this.given}.`);
    if (this.#assumed !== undefined && choice !== this.#assumed) {
      throw badInput(`It is written in another way than the cells before it. Write them alike, and give ${this.flag}.`);
    }
    this.#seen.add(choice);
    return choice;
  }

  /** For a cell that can be read in two ways. `usual` holds for a file that shows neither. A search needs no answer. */
  choose(doubt: string, usual?: T): T | undefined {
    if (this.given !== undefined) return this.given;
    if (this.search === "running") return usual;
    if (!this.settled && this.search === "due") throw new Unsettled(this);
    const [choice = usual, other] = this.#seen;
    if (choice === undefined || other !== undefined) throw badInput(doubt);
    return (this.#assumed = choice);
  }
}
