/** A plain in-memory account of nested writes, for one small model. Rows are known by their unique names. */

export const SCHEMA = /* GraphQL */ `
  type Group @entity @tree {
    id: UUID!
    name: String! @unique
    size: Int
    members: [Member!]!
    notes: [Note!]!
    version: Int! @version
  }

  type Member @entity {
    id: Int!
    name: String! @unique
    size: Int @check(sql: "{size} >= 0")
    group: Group
    labels: [Label!]!
    version: Int! @version
  }

  type Note @entity {
    id: UUID!
    name: String! @unique
    size: Int
    group: Group! @relation(onDelete: CASCADE)
    version: Int! @version
  }

  type Label @entity {
    name: String! @id
    size: Int
    members: [Member!]!
    version: Int! @version
  }
`;

export type Type = "Group" | "Member" | "Note" | "Label";

export interface Input {
  _match?: "NAME";
  name: string;
  size?: number | null;
  [relation: string]: unknown;
}

export interface Changes {
  set?: Input[];
  add?: Input[];
  remove?: { name: string }[];
  delete?: { name: string }[];
}

interface Stored {
  size: number | null;
  /** The name of its group, or of a group's parent. */
  holder: string | null;
  version: number;
}

/** Rows by `Type name`, and the pairs `member label`. */
export interface State {
  rows: Map<string, Stored>;
  pairs: Set<string>;
}

export const TO_ONE: Partial<Record<Type, string>> = { Group: "parent", Member: "group", Note: "group" };
export const TO_MANY: Record<Type, Record<string, Type>> = {
  Group: { children: "Group", members: "Member", notes: "Note" },
  Member: { labels: "Label" },
  Note: {},
  Label: { members: "Member" },
};

export class Refused extends Error {}

function check(holds: unknown): asserts holds {
  if (!holds) throw new Refused();
}

/** The state after upserting the inputs, none of which names a row that another names. Throws `Refused`. */
export function upsert(before: State, type: Type, inputs: Input[]): State {
  const { rows, pairs } = structuredClone(before);
  const changed = new Set<string>();
  const deleted = new Set<string>();
  const named = new Set<string>();
  /** Links that the input states, and rows that it takes out of a collection. */
  const linked = new Map<string, string | null>();
  const leaving: { key: string; holder: string; how: keyof Changes }[] = [];
  const joined = new Set<string>();
  const parted: { pair: string; holder: string; how: keyof Changes }[] = [];
  const enclosing: [inner: string, outer: string][] = [];

  function write(of: Type, input: Input, holder?: string): string {
    const key = `${of} ${input.name}`;
    const matches = input._match !== undefined || of === "Label";
    const old = before.rows.get(key);
    check(matches || !old);
    check(of !== "Label" || old || Object.keys(input).length > 1);
    named.add(key);
    if (!old) rows.set(key, { size: null, holder: null, version: 1 });
    if (input.size !== undefined) rows.get(key)!.size = input.size;
    if (holder) linked.set(key, holder);
    if (holder && of === "Note" && old) check(old.holder === holder);
    const one = input[TO_ONE[of] ?? ""] as Input | null | undefined;
    if (one !== undefined) linked.set(key, one && write("Group", one).slice("Group ".length));
    for (const [relation, target] of Object.entries(TO_MANY[of])) {
      const changes = input[relation] as Changes | undefined;
      if (changes) (of === "Group" ? collection : junction)(key, input.name, target, changes);
    }
    return key;
  }

  function collection(key: string, holder: string, target: Type, changes: Changes) {
    for (const item of changes.set ?? changes.add ?? []) enclosing.push([write(target, item, holder), key]);
    const members = [...before.rows]
      .filter(([other, row]) => other.startsWith(target) && row.holder === holder)
      .map(([other]) => other);
    if (changes.set) leaving.push(...members.map((member) => ({ key: member, holder, how: "set" as const })));
    for (const how of ["remove", "delete"] as const) {
      for (const { name } of changes[how] ?? []) {
        check(members.includes(`${target} ${name}`));
        leaving.push({ key: `${target} ${name}`, holder, how });
      }
    }
  }

  function junction(key: string, name: string, target: Type, changes: Changes) {
    const pairOf = (other: string) => (target === "Label" ? `${name} ${other}` : `${other} ${name}`);
    for (const item of changes.set ?? changes.add ?? []) {
      write(target, item);
      joined.add(pairOf(item.name));
      if (!before.pairs.has(pairOf(item.name))) changed.add(key);
    }
    const own = [...before.pairs].filter((pair) => pair.split(" ")[target === "Label" ? 0 : 1] === name);
    if (changes.set) parted.push(...own.map((pair) => ({ pair, holder: key, how: "set" as const })));
    for (const how of ["remove", "delete"] as const) {
      for (const other of changes[how] ?? []) {
        check(own.includes(pairOf(other.name)));
        parted.push({ pair: pairOf(other.name), holder: key, how });
        if (how === "delete") deleted.add(`${target} ${other.name}`);
      }
    }
  }

  for (const input of inputs) write(type, { _match: "NAME", ...input });

  for (const [key, holder] of linked) rows.get(key)!.holder = holder;
  for (const { key, holder, how } of leaving) {
    if (linked.get(key) === holder) continue;
    changed.add(`Group ${holder}`);
    enclosing.push([key, `Group ${holder}`]);
    if (linked.has(key)) continue;
    if (how === "delete" || key.startsWith("Note")) deleted.add(key);
    else rows.get(key)!.holder = null;
  }
  for (const pair of joined) pairs.add(pair);
  for (const { pair, holder } of parted.filter((one) => !joined.has(one.pair))) {
    pairs.delete(pair);
    changed.add(holder);
  }

  for (const [key, row] of rows) {
    const old = before.rows.get(key);
    if (!old || old.size !== row.size || old.holder !== row.holder) changed.add(key);
  }
  for (let pass = 0; pass < enclosing.length; pass++)
    for (const [inner, outer] of enclosing) if (changed.has(inner)) changed.add(outer);
  for (const key of changed) if (before.rows.has(key)) rows.get(key)!.version++;

  for (const key of deleted) {
    // What stays in a collection of its own is only named; what the input writes cannot also go.
    check(!named.has(key));
    remove({ rows, pairs }, key);
  }
  checkSound({ rows, pairs });
  return { rows, pairs };
}

function remove({ rows, pairs }: State, key: string) {
  const [type, name] = key.split(" ");
  rows.delete(key);
  for (const [other, { holder }] of rows)
    if (type === "Group" && other.startsWith("Note") && holder === name) rows.delete(other);
  for (const pair of pairs) if (pair.split(" ")[{ Member: 0, Label: 1 }[type] ?? 2] === name) pairs.delete(pair);
}

function checkSound({ rows }: State) {
  for (const [key, { size, holder }] of rows) {
    check(!key.startsWith("Member") || (size ?? 0) >= 0);
    check(holder === null ? !key.startsWith("Note") : rows.has(`Group ${holder}`));
    let above = holder;
    for (let steps = 0; above !== null; above = rows.get(`Group ${above}`)?.holder ?? null) check(++steps <= rows.size);
  }
}
