import { X } from "lucide-react";
import { useState } from "react";
import type { Entity, Field } from "../model/model";
import { titleOf } from "../model/rows";
import { Button } from "../ui/button";
import { Popover } from "../ui/popover";
import { enumLabel } from "../values/kinds";
import { ConditionEditor } from "./condition-editor";
import { type Condition, fieldsOnPath, needsOperand, operatorsOf } from "./conditions";

interface Props {
  readonly entity: Entity;
  readonly condition: Condition;
  /** Undefined removes the condition. */
  readonly onChange: (condition: Condition | undefined) => void;
}

export function ConditionChip({ entity, condition, onChange }: Props) {
  const [isOpen, setOpen] = useState(false);
  const fields = fieldsOnPath(entity, condition.path);
  const field = fields.at(-1);
  if (!field) return null;
  const name = fields.map(({ label }) => label).join(" › ");
  const apply = (changed: Condition) => {
    setOpen(false);
    onChange(changed);
  };
  const trigger = (
    <button type="button" className="clip">
      {name} <span className="muted">{operatorsOf(field)[condition.op]}</span>{" "}
      {needsOperand(condition.op) && <b>{operandText(field, condition)}</b>}
    </button>
  );
  return (
    <span className="chip">
      <Popover label="Change the filter" open={isOpen} onOpenChange={setOpen} trigger={trigger}>
        <ConditionEditor entity={entity} initial={condition} onApply={apply} />
      </Popover>
      <Button icon={X} label={`Remove the filter on ${name}`} onClick={() => onChange(undefined)} />
    </span>
  );
}

function operandText(field: Field, { value = "" }: Condition): string {
  if (typeof value !== "string") return field.target ? titleOf(field.target, value) : "";
  return enumLabel(field, value) ?? (value || "empty");
}
