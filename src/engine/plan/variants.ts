import type { FieldNode, GraphQLInterfaceType, GraphQLObjectType } from "graphql";
import { roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import type { Entity } from "../../core/model/model";
import { ALWAYS } from "./condition";
import { unlessRefused } from "./expressions";
import { fieldCondition, planField } from "./fields";
import type { Output } from "./outputs";
import { planEntries, type Planner } from "./planner";

/** What is selected of one variant, by response key. */
interface VariantSelection {
  readonly type: GraphQLObjectType;
  readonly fields: ReadonlyMap<string, readonly FieldNode[]>;
}

/**
 * The relations that every variant of `base` selects alike, each planned once, by response key. Planned for each
 * variant, a relation back to the base would multiply the statement at every level.
 */
export function planShared(planner: Planner, base: Entity, variants: readonly VariantSelection[]): Map<string, Output> {
  const [first, ...others] = variants;
  if (!first || others.length === 0) return new Map();
  const type = planner.schema.getType(base.name) as GraphQLInterfaceType;
  const alike = new Map([...first.fields].filter(([key, nodes]) => isAlike(planner, base, type, variants, key, nodes)));
  const orderIn = ({ fields }: VariantSelection) => [...fields.keys()].filter((key) => alike.has(key)).join();
  if (others.some((other) => orderIn(other) !== orderIn(first))) return new Map();
  const entries = planEntries(planner, type, alike, (selected) => planField(planner, base, selected));
  return new Map(entries.map(({ key, output }) => [key, output]));
}

function isAlike(
  planner: Planner,
  base: Entity,
  type: GraphQLInterfaceType,
  variants: readonly VariantSelection[],
  key: string,
  nodes: readonly FieldNode[],
): boolean {
  const name = defined(nodes[0], "a field").name.value;
  const inherited = type.getFields()[name];
  const role = inherited && roleOf(inherited);
  if (!role || !("origin" in role)) return false;
  // The refusal of a rule names the variant, and so is planned for each.
  if (unlessRefused(() => fieldCondition(planner, base, role, name)) !== ALWAYS) return false;
  return variants.every((variant) => {
    const own = variant.type.getFields()[name];
    const ownNodes = variant.fields.get(key);
    const isSameField = own && roleOf(own)?.kind === role.kind && String(own.type) === String(inherited.type);
    return isSameField && ownNodes?.length === nodes.length && ownNodes.every((node, index) => node === nodes[index]);
  });
}
