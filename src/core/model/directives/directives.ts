import type { Location } from "../../common/problems";
import type { Located } from "../report";
import type { DirectiveArguments, DirectiveName } from "./table";

/** One use of a directive, with arguments that fit their types. */
export interface CheckedUse {
  readonly name: DirectiveName;
  readonly args: Readonly<Record<string, unknown>>;
  readonly location?: Location;
  /** It comes from the declaration of the field's scalar. */
  readonly fromScalar?: true;
  /** An argument was reported and left out, so its absence is no further problem. */
  readonly faulty?: true;
}

export type Use<Name extends DirectiveName> = DirectiveArguments<Name> &
  Located &
  Pick<CheckedUse, "fromScalar" | "faulty">;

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
      .map(({ args, location, fromScalar, faulty }) => ({ ...args, location, fromScalar, faulty }) as Use<Name>);
  }

  only(names: readonly DirectiveName[]): Directives {
    return new Directives(this.uses.filter((use) => names.includes(use.name)));
  }

  without(names: readonly DirectiveName[]): Directives {
    return new Directives(this.uses.filter((use) => !names.includes(use.name)));
  }

  /** These, and from `weaker` those of other names. */
  over(weaker: Directives): Directives {
    return new Directives([...this.uses, ...weaker.uses.filter((use) => !this.has(use.name))]);
  }

  /** These, then `others`; `get` finds these first. One that is inherited by two paths counts once. */
  plus(others: Directives): Directives {
    return new Directives([...new Set([...this.uses, ...others.uses])]);
  }
}
