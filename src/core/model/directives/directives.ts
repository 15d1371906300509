import type { Location } from "../../common/problems";
import type { Located } from "../report";
import type { DirectiveArguments, DirectiveName } from "./table";

/** One use of a directive, with arguments that are valid for their types. */
export interface CheckedUse {
  readonly name: DirectiveName;
  readonly args: Readonly<Record<string, unknown>>;
  readonly location?: Location;
  /** Set when the directive is on the field's scalar, not on the field. */
  readonly fromScalar?: true;
  /** Set when an argument was reported and left out. Its absence must not be reported as a second problem. */
  readonly hasBadArgument?: true;
}

export type Use<Name extends DirectiveName> = DirectiveArguments<Name> &
  Located &
  Pick<CheckedUse, "fromScalar" | "hasBadArgument">;

/** The checked directives of one declaration. */
export class Directives {
  constructor(readonly uses: readonly CheckedUse[] = []) {}

  has(name: DirectiveName): boolean {
    return this.uses.some((use) => use.name === name);
  }

  get<Name extends DirectiveName>(name: Name): Use<Name> | undefined {
    return this.all(name)[0];
  }

  all<Name extends DirectiveName>(name: Name): Use<Name>[] {
    return this.uses
      .filter((use) => use.name === name)
      .map(
        ({ args, location, fromScalar, hasBadArgument }) =>
          ({ ...args, location, fromScalar, hasBadArgument }) as Use<Name>,
      );
  }

  only(names: readonly DirectiveName[]): Directives {
    return new Directives(this.uses.filter((use) => names.includes(use.name)));
  }

  without(names: readonly DirectiveName[]): Directives {
    return new Directives(this.uses.filter((use) => !names.includes(use.name)));
  }

  /** Adds the directives of `weaker` whose names are not among these. */
  over(weaker: Directives): Directives {
    return new Directives([...this.uses, ...weaker.uses.filter((use) => !this.has(use.name))]);
  }

  /** Appends `others`, so `get` finds these first. A directive that is inherited by two paths counts once. */
  plus(others: Directives): Directives {
    return new Directives([...new Set([...this.uses, ...others.uses])]);
  }
}
