import { FilterX, ListFilter } from "lucide-react";
import { type ReactNode, useState } from "react";
import { stringifyJson } from "../api/json";
import type { Entity } from "../model/model";
import { setParams } from "../shell/address";
import { Button } from "../ui/button";
import { Popover } from "../ui/popover";
import { ConditionChip } from "./condition-chip";
import { ConditionEditor } from "./condition-editor";
import type { Condition } from "./conditions";
import { SearchBox } from "./search-box";
import type { View } from "./view";

export function ResetViewButton() {
  return (
    <Button icon={FilterX} onClick={() => setParams({ q: undefined, filter: undefined, page: undefined })}>
      Reset the view
    </Button>
  );
}

const search = (q: string) => setParams({ q, page: undefined }, { replace: true });

function filterBy(conditions: readonly Condition[]): void {
  setParams({ filter: conditions.length > 0 ? stringifyJson(conditions) : undefined, page: undefined });
}

interface Props {
  readonly entity: Entity;
  readonly view: View;
  /** The screen's own buttons. */
  readonly children: ReactNode;
}

export function FilterBar({ entity, view: { search: text, conditions }, children }: Props) {
  const [isAdding, setAdding] = useState(false);
  const add = (condition: Condition) => {
    setAdding(false);
    filterBy([...conditions, condition]);
  };
  return (
    <div className="toolbar">
      <div className="filters">
        <SearchBox value={text} onChange={search} />
        {conditions.map((condition, index) => (
          <ConditionChip
            key={index}
            entity={entity}
            condition={condition}
            onChange={(changed) => filterBy(conditions.toSpliced(index, 1, ...(changed ? [changed] : [])))}
          />
        ))}
        <Popover
          label="Add a filter"
          open={isAdding}
          onOpenChange={setAdding}
          trigger={
            <Button look="quiet" icon={ListFilter}>
              Filter
            </Button>
          }
        >
          <ConditionEditor entity={entity} onApply={add} />
        </Popover>
      </div>
      {children}
    </div>
  );
}
