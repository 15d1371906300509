import type { Random } from "./random";

/* eslint-disable @typescript-eslint/no-explicit-any -- a filter has the shape of its type */

export type Action = "READ" | "CREATE" | "UPDATE" | "DELETE";
export type Filter = Record<string, any>;

export interface Rule {
  to: Action[];
  roles?: string[];
  public?: boolean;
  where?: Filter;
  after?: Filter;
}

export interface Guard {
  rules: Rule[];
  readOnly?: boolean;
}

/** A foreign key. `name` is the relation on its owner, and `inverse` the one on its target. */
export interface Link {
  owner: string;
  name: string;
  target: string;
  inverse: string;
  required: boolean;
  onDelete: "RESTRICT" | "CASCADE" | "SET_NULL";
  unique?: boolean;
}

/** For `pairs`, `link` leads from the junction to this end, and `far` to the other. */
export interface Relation {
  kind: "link" | "inverse" | "pairs";
  name: string;
  from: string;
  to: string;
  link: Link;
  far?: Link;
  opposite: string;
}

export interface Type {
  name: string;
  /** The interface of a variant, or else the type itself. */
  table: string;
  rules: Rule[];
  require?: { where: Filter; except?: string[] };
  named: Record<string, Filter>;
  omit: Action[];
  fields: Record<string, Guard>;
  versioned: boolean;
  generated: boolean;
}

export interface Model {
  schemaRules: Rule[];
  types: Record<string, Type>;
  links: Link[];
  relations: Relation[];
}

/** Each links only to those before it, or to itself. `Member` is a junction entity. */
export const TABLES = ["Address", "User", "Org", "Member", "Project", "Folder", "Item", "Tag"];
export const VARIANTS = ["Bug", "Idea"];
/** Espalier's own junction table, which has no type. */
export const PAIR = "Pair";

export const lower = (name: string) => name[0].toLowerCase() + name.slice(1);
export const plural = (name: string) => (name === "Address" ? "Addresses" : `${name}s`);
export const isJunction = (table: string) => table === "Member" || table === PAIR;
export const isOwned = (link: Link) => link.required && link.onDelete === "CASCADE";
export const linksOf = (model: Model, table: string) => model.links.filter(({ owner }) => owner === table);
export const relationsOf = (model: Model, table: string) => model.relations.filter(({ from }) => from === table);
export const relationOf = (model: Model, table: string, name: string) =>
  model.relations.find((relation) => relation.from === table && relation.name === name);

const MINE = { owner: { eq: { _claim: "sub" } } };
const WRITES: Action[] = ["CREATE", "UPDATE", "DELETE"];

function randomLinks({ pick }: Random): Link[] {
  const optional = () => ({ required: false, onDelete: pick(["RESTRICT", "SET_NULL"] as const) });
  const required = () => ({ required: true, onDelete: "RESTRICT" as const });
  const owned = () => ({ required: true, onDelete: "CASCADE" as const });
  const any = () => pick([optional, optional, required, owned])();
  const link = (owner: string, target: string, kind: Pick<Link, "required" | "onDelete">, more = {}) => ({
    owner,
    name: lower(target),
    target,
    inverse: lower(plural(owner)),
    ...kind,
    ...more,
  });
  return [
    link("User", "Address", optional(), { unique: true, inverse: "user" }),
    link("Member", "Org", pick([owned, owned, required])()),
    link("Member", "User", pick([owned, owned, required])()),
    link("Project", "Org", any()),
    link("Folder", pick(["Org", "Project", "User"]), any()),
    link("Folder", "Folder", optional(), { name: "parent", inverse: "children" }),
    link("Item", pick(["Project", "Folder", "Org"]), any()),
    link("Tag", pick(["User", "Org"]), optional()),
    link(PAIR, pick(["Project", "Folder"]), owned()),
    link(PAIR, "Tag", owned()),
  ];
}

function relationsFor(links: Link[]): Relation[] {
  return links.flatMap((link) => {
    const { owner, name, target, inverse } = link;
    const relations: Relation[] = [];
    if (owner !== PAIR) {
      relations.push({ kind: "link", name, from: owner, to: target, link, opposite: inverse });
      relations.push({ kind: "inverse", name: inverse, from: target, to: owner, link, opposite: name });
    }
    const far = isJunction(owner) && links.find((other) => other.owner === owner && other !== link);
    if (far) {
      const [here, there] = [target, far.target].map((table) => lower(plural(table)));
      relations.push({ kind: "pairs", name: there, from: target, to: far.target, link, far, opposite: here });
    }
    return relations;
  });
}

/** A model for finding leaks hides more and refuses less, since a write that is refused anyway reveals little. */
export function randomModel(random: Random, aim: "verdicts" | "leaks"): Model {
  const { below, chance, pick } = random;
  const [secrecy, strictness] = aim === "leaks" ? [55, 15] : [30, 55];
  const links = randomLinks(random);
  const schemaRules: Rule[] = chance(60) ? [{ to: ["READ", ...WRITES], roles: ["admin"] }] : [];
  const model: Model = { schemaRules, types: {}, links, relations: relationsFor(links) };

  function filter(table: string, depth: number, named = true): Filter {
    const inner = (of = table, levels = depth - 1) => filter(of, levels, named);
    if (depth > 0 && chance(22)) {
      return pick([
        () => ({ NOT: inner(table, depth) }),
        () => ({ OR: [inner(), inner(table, depth)] }),
        () => ({ AND: [inner(), inner()] }),
      ])();
    }
    const quantified = (of: string) => ({ [pick(["some", "some", "some", "every", "none"])]: inner(of) });
    if (depth > 0 && table === "Folder" && chance(45)) {
      return chance(65) ? { within: inner() } : { [pick(["ancestors", "descendants"])]: quantified(table) };
    }
    if (depth > 0 && chance(75)) {
      const { name, kind, to, link } = pick(relationsOf(model, table));
      return { [name]: kind === "link" || link.unique ? inner(to) : quantified(to) };
    }
    if (named && chance(15)) return { _rule: "chosen" };
    if (chance(60)) return MINE;
    return { n: pick([{ eq: below(3) }, { ne: below(3) }, { isNull: false }, { lte: { _claim: "level" } }]) };
  }

  function rule(table: string, to: Action[], limited: number): Rule {
    const who = chance(12) ? { roles: ["editor"] } : chance(20) ? { public: true } : {};
    const where = chance(limited) ? { where: filter(table, below(3)) } : {};
    const after = to.includes("UPDATE") && !to.includes("CREATE") && chance(35);
    return { to, ...who, ...where, ...(after && { after: chance(25) ? {} : filter(table, below(3)) }) };
  }

  function rowRules(table: string): Rule[] {
    const groups = pick<Action[][]>([[WRITES], [["CREATE"], ["UPDATE", "DELETE"]], WRITES.map((action) => [action])]);
    return [
      chance(33) ? rule(table, ["READ"], 95) : { to: ["READ"], public: chance(50) },
      ...groups.filter(() => chance(95)).map((to) => rule(table, to, strictness)),
      ...(chance(40) ? [rule(table, [pick(["READ", "UPDATE", ...WRITES])], 100)] : []),
    ];
  }

  function guard(table: string, percent: number, isKey = false): Guard {
    if (!chance(percent)) return { rules: [] };
    if (chance(strictness / 2)) return { rules: [], readOnly: true };
    // A key that cannot be read names no row, which would leave nothing to try.
    const read: Rule = !isKey && chance(secrecy + 20) ? rule(table, ["READ"], 75) : { to: ["READ"], public: true };
    const writes = pick<Action[]>([
      [],
      ["CREATE"],
      ["UPDATE"],
      ...Array(aim === "leaks" ? 12 : 4).fill(["CREATE", "UPDATE"]),
    ]);
    if (writes.length === 0) return { rules: [read] };
    return { rules: [...(isKey || chance(85) ? [read] : []), rule(table, writes, strictness)] };
  }

  for (const table of TABLES) {
    const fields = { owner: guard(table, 6), n: guard(table, secrecy + 10), version: { rules: [] } as Guard };
    if (chance(secrecy - 10)) fields.version.rules.push(rule(table, ["READ"], 75));
    for (const { name, kind } of relationsOf(model, table)) {
      fields[name] = guard(table, kind === "link" ? secrecy : 25, table === "Member");
    }
    model.types[table] = {
      name: table,
      table,
      rules: rowRules(table),
      require: chance(15) ? { where: filter(table, below(2)), ...(chance(60) && { except: ["editor"] }) } : undefined,
      named: { chosen: filter(table, below(2), false) },
      omit: chance(12) ? [pick(WRITES)] : [],
      fields,
      versioned: chance(60),
      generated: table !== "Member" && chance(50),
    };
  }

  // Random rules seldom model a tenant, which is where a write is likeliest to supply its own permission.
  if (chance(strictness + 10)) {
    const all: Action[] = ["READ", ...WRITES];
    const open: Rule[] = chance(100 - secrecy) ? [{ to: ["READ"] }] : [];
    const { Org, Member, Project, Address, User } = model.types;
    Org.named.member = { members: { some: { user: MINE } } };
    Org.rules = [...open, { to: all, where: { _rule: "member" } }];
    Member.rules = [...open, { to: all, where: { org: { _rule: "member" } } }];
    Project.rules = [...open, { to: all, where: { org: { _rule: "member" } } }];
    Address.rules = [...open, { to: all, where: { user: MINE } }];
    User.rules = [{ to: ["READ"] }, { to: all, where: MINE }];
  }

  const base = model.types.Item;
  for (const name of VARIANTS) {
    const fields = { ...base.fields };
    const [link] = linksOf(model, "Item");
    // Restating a field replaces its directives, so only those without any are restated.
    for (const field of link.onDelete === "RESTRICT" ? ["n", link.name] : ["n"]) {
      if (!fields[field].readOnly && fields[field].rules.length === 0) fields[field] = guard("Item", 45);
    }
    const own = chance(50) ? [rule("Item", [pick(["READ", ...WRITES])], 60)] : [];
    model.types[name] = { ...base, name, fields, rules: [...base.rules, ...own] };
  }
  return model;
}

const literal = (value: unknown) => JSON.stringify(value).replace(/"(\w+)":/g, "$1: ");

function directive(name: string, given: object) {
  const text = literal(given).slice(1, -1);
  return `@${name}${text && `(${text.replace(/"(READ|CREATE|UPDATE|DELETE|RESTRICT|CASCADE|SET_NULL)"/g, "$1")})`}`;
}

const allows = (rules: Rule[]) =>
  rules.map((rule) => directive("allow", { ...rule, public: rule.public || undefined }));

function fieldText(model: Model, type: Type, name: string) {
  const { rules, readOnly } = type.fields[name];
  const relation = relationOf(model, type.table, name);
  const parts = [{ owner: "String", n: "Int", version: "Int! @version" }[name]];
  if (relation?.kind === "link") {
    const { required, unique, onDelete } = relation.link;
    parts.push(relation.to + (required ? "!" : ""), unique && "@unique", type.table === "Member" && "@id");
    if (onDelete !== "RESTRICT") parts.push(directive("relation", { onDelete }));
  } else if (relation) {
    parts.push(relation.link.unique ? relation.to : `[${relation.to}!]!`);
    if (relation.far?.owner === "Member") parts.push('@relation(through: "Member")');
  }
  return `  ${name}: ${[...parts, readOnly && "@readOnly", ...allows(rules)].filter(Boolean).join(" ")}`;
}

function typeText(model: Model, type: Type) {
  const { name, table, rules, omit } = type;
  const base = model.types[table];
  const fields = Object.keys(type.fields).filter((field) => field !== "version" || type.versioned);
  if (type !== base) {
    const restated = fields.filter((field) => type.fields[field] !== base.fields[field]);
    return [
      `type ${name} implements ${table} @variant(is: "${name}")`,
      ...allows(rules.slice(base.rules.length)),
      `{\n  of${name}: Int`,
      ...restated.map((field) => fieldText(model, type, field)),
      "}",
    ].join("\n");
  }
  const entity = { discriminator: name === "Item" ? "kind" : undefined, omit: omit.length > 0 ? omit : undefined };
  return [
    `${name === "Item" ? "interface" : "type"} ${name} ${directive("entity", entity)}`,
    name === "Folder" && '@tree(position: "position")',
    ...Object.entries(type.named).map(([rule, where]) => directive("rule", { name: rule, where })),
    type.require && directive("require", type.require),
    ...allows(rules),
    "{",
    name !== "Member" && `  id: Int!${type.generated ? "" : " @id(generated: false)"}`,
    name === "Item" && "  kind: String!",
    name === "Folder" && "  position: Int!",
    ...fields.map((field) => fieldText(model, type, field)),
    "}",
  ]
    .filter(Boolean)
    .join("\n");
}

export function schemaText(model: Model) {
  return [
    ...allows(model.schemaRules).map((rule) => `extend schema ${rule}`),
    ...Object.values(model.types).map((type) => typeText(model, type)),
  ].join("\n");
}
