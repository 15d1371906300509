import { randomUUID } from "node:crypto";
import type { GraphQLResolveInfo } from "graphql";
import { RESOLVED } from "./marks";

type Path = GraphQLResolveInfo["path"];

const FIELD_MARKS = new RegExp(`${RESOLVED}\\d+${RESOLVED}`, "g");

/** The paths of the resolved fields in a text. Few resolvers ask for theirs, and only then is the text parsed. */
export class LazyPaths {
  #parents?: (Path | undefined)[];

  constructor(private readonly text: string) {}

  /** `number` counts the fields in the order of the text. */
  of(number: number, key: string, typename: string): Path {
    return new LazyPath(this, number, key, typename);
  }

  parentOf(number: number): Path | undefined {
    return (this.#parents ??= parentsIn(this.text))[number];
  }
}

class LazyPath implements Path {
  readonly #paths: LazyPaths;
  readonly #number: number;

  constructor(
    paths: LazyPaths,
    number: number,
    readonly key: string,
    readonly typename: string,
  ) {
    this.#paths = paths;
    this.#number = number;
  }

  get prev(): Path | undefined {
    return this.#paths.parentOf(this.#number);
  }
}

function parentsIn(text: string): (Path | undefined)[] {
  const mark = randomUUID();
  const parents: (Path | undefined)[] = [];
  const visit = (json: unknown, path: Path | undefined): void => {
    if (json === mark) parents.push(path?.prev);
    if (typeof json !== "object" || json === null) return;
    for (const [key, value] of Array.isArray(json) ? json.entries() : Object.entries(json)) {
      visit(value, { prev: path, key, typename: undefined });
    }
  };
  visit(JSON.parse(text.replace(FIELD_MARKS, `"${mark}"`).replaceAll(RESOLVED, "")), undefined);
  return parents;
}
