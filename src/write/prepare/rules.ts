import { isOpenToClients, supports } from "../../api/write/writable";
import type { EspalierError } from "../../common/errors";
import type { Entity, Member, WriteAction } from "../../model/model";
import { ALWAYS, type Condition } from "../../plan/condition";
import { failingStatement } from "../../sql/write/select";
import { isRuledJunction } from "../find/visible";
import type { Graph, Row } from "../graph";
import { badInputAt, errorAt, inside, placed, type Place } from "../place";
import { nth, primaryKeys, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { isLinked } from "../texts";
import { changedLinks, denied, ruledMembers } from "./ruled-members";

/** Rows that need one rule, the entity's or a member's. */
interface Demand {
  readonly entity: Entity;
  readonly member: Member | undefined;
  readonly action: WriteAction;
  readonly condition: Condition;
  readonly rows: Row[];
}

/** What the viewer must be allowed for a write. It refuses at once what no rule could allow. */
export class Demands {
  readonly #demands: Demand[] = [];
  readonly #scope: WriteScope;

  constructor({ scope, rows }: Graph) {
    this.#scope = scope;
    for (const row of rows) {
      const action = actionOf(scope, row);
      if (!action) continue;
      checkOpen(scope, row, action);
      if (!scope.access.restricted || isMerePair(row, action)) continue;
      this.#add(row, undefined, action);
      if (action !== "DELETE") for (const member of ruledMembers(scope, row)) this.#add(row, member, action);
    }
  }

  /** Checks the locked rows as they are before the write, or the rows that it leaves. */
  checks(moment: "before" | "after"): Question[] {
    const { forms } = this.#scope;
    const skipped = moment === "before" ? "CREATE" : "DELETE";
    const due = this.#demands.filter(({ action, condition }) => action !== skipped && condition !== ALWAYS);
    return due.map((demand) => ({
      statement: failingStatement(forms, demand.entity, primaryKeys(demand.entity, demand.rows), demand.condition),
      size: demand.rows.length,
      answer: ([cells]) => {
        const ordinal = cells?.[0];
        if (ordinal) throw this.#refusal(demand, nth(demand.rows, ordinal), moment);
      },
    }));
  }

  #add(row: Row, member: Member | undefined, action: WriteAction): void {
    const { entity } = row;
    const known = this.#demands.find((one) => one.entity === entity && one.member === member && one.action === action);
    if (known) return void known.rows.push(row);
    try {
      const { access } = this.#scope;
      const condition = member ? access.member(member, action) : access.rows(entity, action);
      this.#demands.push({ entity, member, action, condition, rows: [row] });
    } catch (error) {
      throw placed(error, placeOf(row, member));
    }
  }

  #refusal({ entity, member, action }: Demand, row: Row, moment: "before" | "after"): EspalierError {
    const what = member ? `write ${member.name} of` : action.toLowerCase();
    const how = moment === "after" ? " with these values" : "";
    return denied(this.#scope, placeOf(row, member), `No rule lets you ${what} this ${entity.name}${how}.`);
  }
}

function placeOf({ at }: Row, member: Member | undefined): Place {
  return member ? inside(at, member.name) : at;
}

/** Goes by what the input gives, not by what would change, or a refusal would tell the stored value. */
function actionOf(scope: WriteScope, row: Row): WriteAction | undefined {
  if (row.state === "absent") return "CREATE";
  if (row.deleted) return "DELETE";
  const { edits, passwords, collections } = row.more ?? {};
  const writes =
    row.updated || row.values.size > 0 || edits || passwords || collections || changedLinks(scope, row).length > 0;
  return writes ? "UPDATE" : undefined;
}

function checkOpen(scope: WriteScope, row: Row, action: WriteAction): void {
  const { entity, at, links } = row;
  if (!supports(entity, action)) throw badInputAt(at, `${entity.name} is read-only. Give only the key of a row.`);
  if (scope.origin === "code") return;
  const verb = action.toLowerCase();
  if (!isOpenToClients(entity, action)) throw errorAt(at, "FORBIDDEN", `Clients cannot ${verb} ${entity.name} rows.`);
  if (action !== "UPDATE") return;
  const fixed = links.find((link) => link.relation.readOnly && link.kind === "implied" && !isLinked(scope, row, link));
  if (fixed) throw badInputAt(fixed.at, `${entity.name}.${fixed.relation.name} is read-only, so it cannot change.`);
}

/** A junction's row that only comes or goes, as a change of the row that it is written through. */
function isMerePair({ entity, more, values, links }: Row, action: WriteAction): boolean {
  const { through, edits, passwords, collections } = more ?? {};
  if (!through || isRuledJunction(entity) || action === "UPDATE") return false;
  const onlyEnds = links.every(({ relation }) => relation === through.near || relation === through.far);
  return onlyEnds && values.size === 0 && !edits && !passwords && !collections;
}
