// Reads the directives that say how requests use the database: `@database` and `@rowSecurity`.

import type { Directives } from "../directives/directives";
import type { Model, RowSecurity } from "../model";
import type { Report } from "../report";

export function buildDatabaseOptions(directives: Directives, report: Report): Pick<Model, "database" | "rowSecurity"> {
  const use = directives.get("database");
  return {
    database: use && { timeZone: use.timeZone, showRaise: use.showRaise ?? false },
    rowSecurity: buildRowSecurity(directives, report),
  };
}

function buildRowSecurity(directives: Directives, report: Report): RowSecurity | undefined {
  const use = directives.get("rowSecurity");
  if (!use) return undefined;
  const { roles = [], anonymous, roleClaim = "role" } = use;
  if (roles.length === 0 && anonymous === undefined && !use.hasBadArgument) {
    const hint = 'Name the database\'s roles, as in @rowSecurity(roles: ["authenticated"], anonymous: "anon").';
    report.add(use, "@rowSecurity has no role for requests to run as.", hint);
  }
  return { roles, anonymous, roleClaim };
}
