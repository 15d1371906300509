import { isOpenToClients, supports } from "../../api/write/writable";
import type { EspalierError } from "../../common/errors";
import type { Entity, Field, Member, WriteAction } from "../../model/model";
import { ALWAYS, type Condition } from "../../plan/condition";
import { failingStatement } from "../../sql/write/select";
import { isRuledJunction } from "../find/visible";
import { holds, type Graph, type Row } from "../graph";
import { badInputAt, errorAt, inside, placed, type Place } from "../place";
import { nth, primaryKeys, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { isClaimed, shapeOf } from "../shape";
import { claimedText, isLinked, sameText, supplies, textOf } from "../texts";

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
      if (!scope.access.restricted || (row.more?.through && !isRuledJunction(row.entity))) continue;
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

export function denied({ viewer }: WriteScope, at: Place, message: string): EspalierError {
  return viewer ? errorAt(at, "FORBIDDEN", message) : errorAt(at, "UNAUTHENTICATED", `${message} Sign in first.`);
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

function changedLinks(scope: WriteScope, row: Row) {
  return row.links.filter((link) => link.kind === "given" || (holds(link) && !isLinked(scope, row, link)));
}

function checkOpen(scope: WriteScope, row: Row, action: WriteAction): void {
  const { entity, at } = row;
  if (!supports(entity, action)) throw badInputAt(at, `${entity.name} is read-only. Give only the key of a row.`);
  if (scope.origin === "code") return;
  if (!isOpenToClients(entity, action))
    throw errorAt(at, "FORBIDDEN", `Clients cannot ${action.toLowerCase()} a ${entity.name}.`);
  const fixed =
    action === "UPDATE" &&
    row.links.find((link) => link.relation.readOnly && link.kind === "implied" && !isLinked(scope, row, link));
  if (fixed)
    throw badInputAt(
      fixed.at,
      `${entity.name}.${fixed.relation.name} is read-only, so the row cannot change its place.`,
    );
}

/** The members with rules of their own that the input writes. */
function ruledMembers(scope: WriteScope, row: Row): Member[] {
  const { members, owners } = shapeOf(row.entity);
  const { edits = [], passwords, collections = [], named = [] } = row.more ?? {};
  const relations = [
    ...changedLinks(scope, row).map((link) => link.relation),
    ...owners.filter(({ fields }) => fields.some((field) => row.values.has(field.name) && !isClaimed(field))),
  ];
  const others = [...relations, ...relations.flatMap(({ fields }) => fields), ...named];
  const names = new Set([
    ...row.values.keys(),
    ...(passwords?.keys() ?? []),
    ...edits.map(({ field }) => field.name),
    ...collections.map(({ relation }) => relation.name),
    ...others.map(({ name }) => name),
  ]);
  return [...names].flatMap((name) => {
    const member = members.get(name);
    if (member?.kind === "field" && isClaimed(member) && !overridesClaim(scope, row, member)) return [];
    return member && hasRules(member) ? member : [];
  });
}

/** An `@extra` field without rules has those of the JSON field that holds it. */
function hasRules(member: Member): boolean {
  return (
    member.allow.length > 0 || (member.kind === "field" && member.source.kind === "extra" && hasRules(member.source.in))
  );
}

/** Whether the input supplies what would come from the token; refused unless the field has a rule of its own. */
function overridesClaim(scope: WriteScope, row: Row, field: Field): boolean {
  const text = textOf(scope, row, field);
  const spelt = row.values.has(field.name) && !row.locator?.fields.includes(field);
  const linked = row.links.some(
    (link) => link.kind === "given" && link.relation.fields.every(isClaimed) && supplies(link, field),
  );
  const expected = row.stored ? row.stored.get(field.name) : claimedText(scope, field);
  const edited = row.more?.edits?.some((edit) => edit.field.name === field.name) ?? false;
  if (!spelt && !linked && !edited && text !== undefined && sameText(scope, field, text, expected)) return false;
  if (field.allow.length > 0) return true;
  throw denied(
    scope,
    inside(row.at, field.name),
    `${row.entity.name}.${field.name} comes from the token. Leave it out.`,
  );
}
