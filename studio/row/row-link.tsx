import type { AnchorHTMLAttributes, MouseEvent } from "react";
import type { Entity, Row } from "../model/model";
import { idOf } from "../model/rows";
import { type Changes, NO_PANEL, setParams, useParams } from "../shell/address";

export function canOpen(entity: Entity): boolean {
  return entity.key.length > 0 && entity.operations.one !== undefined;
}

export function panelFor(entity: Entity, row: Row): Changes {
  return { ...NO_PANEL, open: entity.name, key: idOf(entity, row) };
}

export function openRow(entity: Entity, row: Row): void {
  setParams(panelFor(entity, row));
}

/** The address of a row beside its own table. */
export function rowAddress(entity: Entity, row: Row): string {
  return `/data/${entity.name}?${new URLSearchParams({ open: entity.name, key: idOf(entity, row) }).toString()}`;
}

/** The `idOf` the row that is open, if it is one of this entity. */
export function useOpenId(entity: Entity): string | undefined {
  const params = useParams();
  return (params.get("open") === entity.name && params.get("key")) || undefined;
}

interface Props extends AnchorHTMLAttributes<HTMLAnchorElement> {
  readonly entity: Entity;
  readonly row: Row;
}

/** Opens a row beside the current view. In a new tab it opens beside its own table. */
export function RowLink({ entity, row, ...rest }: Props) {
  if (!canOpen(entity)) return rest["aria-label"] ? null : <span>{rest.children}</span>;
  const onClick = (event: MouseEvent) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    openRow(entity, row);
  };
  return <a href={`#${rowAddress(entity, row)}`} onClick={onClick} {...rest} />;
}
