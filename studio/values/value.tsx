import { Check, Lock, X } from "lucide-react";
import { Withheld } from "../api/client";
import { type Field, isRelation, type Row } from "../model/model";
import { titleOf } from "../model/rows";
import { RowLink } from "../row/row-link";
import { textOf } from "./drafts";
import { isUuid, kindOf } from "./kinds";
import { countOf, shortUuid } from "./words";

const CELL_CHARACTERS = 200;
const CELL_ITEMS = 8;

interface Props {
  readonly field: Field;
  readonly value: unknown;
  /** Shortens the value to one line, for a table. */
  readonly brief?: boolean;
}

/** Shows a stored value. Text is only ever a text node. */
export function Value({ field, value, brief }: Props) {
  if (value instanceof Withheld) {
    return (
      <span className="absent" title={value.reason}>
        <Lock aria-hidden /> withheld
      </span>
    );
  }
  if (value === null || value === undefined) return <span className="null">null</span>;
  if (isRelation(field)) {
    return (
      <RowLink className="reference" entity={field.target} row={value as Row} tabIndex={brief ? -1 : undefined}>
        {titleOf(field.target, value as Row)}
      </RowLink>
    );
  }
  if (!field.list || !Array.isArray(value)) return <Scalar field={field} value={value} brief={brief} />;
  if (value.length === 0) return <span className="absent">no items</span>;
  const shown = brief ? value.slice(0, CELL_ITEMS) : value;
  return (
    <span className="items">
      {shown.map((item: unknown, index) => (
        <span className="item" key={index}>
          <Value field={{ ...field, list: false }} value={item} brief={brief} />
        </span>
      ))}
      {shown.length < value.length && <span className="muted">+{value.length - shown.length}</span>}
    </span>
  );
}

function Scalar({ field, value, brief }: Props) {
  const text = textOf(field, value);
  const shown = brief ? text.slice(0, CELL_CHARACTERS).replace(/\r?\n/g, " ↵ ") : text;
  if (text === "") return <span className="absent">empty</span>;
  switch (kindOf(field)) {
    case "enum": {
      const index = field.values?.findIndex(({ name }) => name === value) ?? -1;
      return <span className={`badge hue-${index % 6}`}>{field.values?.[index]?.label ?? text}</span>;
    }
    case "boolean":
      return (
        <span className={value ? "yes" : "no"}>
          {value ? <Check aria-hidden /> : <X aria-hidden />} {text}
        </span>
      );
    case "time":
      return <Time text={text} brief={brief} />;
    case "bytes":
      return <span className="muted">{countOf(Math.floor((text.replace(/=+$/, "").length * 3) / 4), "byte")}</span>;
    case "number":
      return <span className="number">{text}</span>;
    case "text":
      return <span className="text">{shown}</span>;
    default:
      return (
        <span className="code" title={brief ? shown : undefined}>
          {brief && isUuid(field) ? shortUuid(text) : shown}
        </span>
      );
  }
}

export function Time({ text, brief }: { readonly text: string; readonly brief?: boolean }) {
  const plain = text.replace(/(?<=\d)T/, " ").replace(brief ? /(\.\d+)?Z?$/ : /(\.000)?Z?$/, "");
  return (
    <span className="number" title={text}>
      {plain}
      {text.endsWith("Z") && <span className="unit"> UTC</span>}
    </span>
  );
}
