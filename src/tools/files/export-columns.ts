import { isShown, shownFields } from "../../core/api/members";
import { SetupError } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import { didYouMean } from "../../core/common/suggest";
import type { Entity, Field, Member } from "../../core/model/model";
import { SCALARS } from "../../core/scalars/index";
import type { ValueForms } from "../../core/values/form";
import { enumFinder, finder } from "./names";
import { guard } from "./spreadsheet";
import { targetFinder, targetName } from "./targets";

export interface ExportColumn {
  /** The names that lead to it, through to-one relations. */
  readonly path: readonly string[];
  readonly field: Field;
}

export function exportColumns(entity: Entity, names: readonly string[] | undefined): ExportColumn[] {
  if (names) return names.map((name) => columnAt(entity, name.split("."), []));
  return shownFields(entity).flatMap((field) =>
    field.source.kind === "resolver" ? [] : { path: [field.name], field },
  );
}

function columnAt(entity: Entity, [name = "", ...rest]: readonly string[], path: readonly string[]): ExportColumn {
  const members: Member[] = [...entity.fields, ...entity.relations].filter(isShown);
  const [member] = finder(members, (it) => [it.name])(name);
  if (!member) {
    const names = members.map((it) => it.name);
    const hint = didYouMean(name, names) ?? `It has ${names.join(", ")}.`;
    throw new SetupError(`${entity.name} has no field "${name}" to export. ${hint}`);
  }
  const here = [...path, member.name];
  if (member.kind === "field") {
    if (rest.length === 0) return { path: here, field: member };
    throw new SetupError(`${here.join(".")} is a value, and has no fields of its own.`);
  }
  if (member.list) throw new SetupError(`${here.join(".")} holds many rows. Export ${member.target.name} by itself.`);
  if (rest.length > 0) return columnAt(member.target, rest, here);
  const example = [...here, shownFields(member.target)[0]?.name].join(".");
  throw new SetupError(`${here.join(".")} is a relation. Name one of its fields, such as ${example}.`);
}

/** A label stands in for a name only where an import would find the same column by it. */
export function headerOf(entity: Entity, { path, field }: ExportColumn, labels: boolean): string {
  const name = path.join(".");
  if (!labels || field.label === undefined) return name;
  const label = [...path.slice(0, -1), field.label].join(".");
  const [found, other] = targetFinder(entity)(label);
  return found && !other && targetName(found) === name ? label : name;
}

/** Likewise for enum values. */
export function labeller({ type }: Field): (wire: unknown) => unknown {
  if (type.kind !== "enum") return (wire) => wire;
  const find = enumFinder(type.enum);
  const labels = new Map<unknown, string>();
  for (const value of type.enum.values) {
    const [found, other] = find(value.label?.trim() ?? "");
    if (value.label !== undefined && found === value && !other) labels.set(value.name, value.label);
  }
  const label = (wire: unknown): unknown => (Array.isArray(wire) ? wire.map(label) : (labels.get(wire) ?? wire));
  return label;
}

/** The cell for a wire value, as `cellReader` reads it back. */
export function cellWriter({ type, list }: Field, forms: ValueForms): (wire: unknown) => string {
  const family = type.kind === "scalar" ? SCALARS[type.base].family : undefined;
  const numeric = family === "integer" || family === "decimal" || family === "float" || family === "json";
  const codec = forms.hasCodec(type);
  const isPlain = (wire: string): boolean => (codec ? !/^[[{"]|^\s*$/.test(wire) : !list && family !== "json");
  return (wire) => guard(typeof wire === "string" && isPlain(wire) ? wire : stringifyJson(wire), numeric);
}
