import type { Random } from "./random";
import { isJunction, linksOf, PAIR, TABLES, VARIANTS, type Link, type Model } from "./model";
import type { Case } from "./reference";
import {
  FIRST_NEW,
  junctionId,
  keyOf,
  linkedTo,
  NUMBERS,
  OWNERS,
  randomState,
  randomViewer,
  rowsOf,
  targetOf,
  type Row,
  type State,
  type Step,
  type Values,
  type Viewer,
} from "./rows";

/** A change of one to four rows, each of which really changes. Undefined if the random choices gave none. */
function randomChange(random: Random, model: Model, state: State, viewer: Viewer): Step[] | undefined {
  const { chance, pick } = random;
  const me = viewer?.id ?? "ann";
  const steps: Step[] = [];
  const linkOf = (owner: string, name: string) => linksOf(model, owner).find((link) => link.name === name)!;
  const linksTo = (table: string) => model.links.filter(({ target }) => target === table);
  let possible = true;

  function existing(table: string, fits: (row: Row) => boolean = () => true) {
    const row = pick(rowsOf(state, table).filter(fits));
    possible &&= row !== undefined;
    return row ?? { table, type: table, id: 0 };
  }

  function target(link: Link, other?: unknown) {
    const free = ({ id }: Row) => id !== other && (!link.unique || linkedTo(state, link, id).length === 0);
    return existing(link.target, free).id;
  }

  function push(action: Step["action"], { table, type, id }: Pick<Row, "table" | "type" | "id">, values: Values) {
    steps.push({ action, table, type, id, values });
    return steps.at(-1)!;
  }

  function create(table: string, given: Values = {}) {
    const bare = table === PAIR || (table === "Member" && chance(60));
    const values: Values = bare
      ? {}
      : { owner: chance(75) ? me : pick(OWNERS), ...(chance(50) && { n: pick([0, 1, 2]) }) };
    for (const link of linksOf(model, table)) {
      if (link.name in given) values[link.name] = given[link.name];
      else if (link.required || chance(35)) values[link.name] = target(link);
    }
    const earlier = steps.filter((step) => step.action === "CREATE" && step.table === table).length;
    // Generated keys follow the order of the input, which differs by route.
    if (earlier > 0 && model.types[table]?.generated) possible = false;
    const id = isJunction(table) ? junctionId(model, table, values) : FIRST_NEW + earlier;
    if (state.has(keyOf({ table, id }))) possible = false;
    return push("CREATE", { table, type: table === "Item" ? pick(VARIANTS) : table, id }, values);
  }

  function edit(row: Row, more: Values = {}) {
    const values = chance(row.owner === me ? 20 : 55)
      ? { owner: OWNERS.find((owner) => owner !== row.owner)! }
      : { n: pick(NUMBERS.filter((n) => n !== row.n)) };
    return push("UPDATE", row, { ...values, ...more });
  }

  function relink(row: Row, link: Link, id: number | null) {
    return chance(25) ? edit(row, { [link.name]: id }) : push("UPDATE", row, { [link.name]: id });
  }

  const movable = () => pick(model.links.filter(({ owner }) => !isJunction(owner)));
  const myUser = () => existing("User", ({ owner }) => owner === me);

  const kinds = [
    () => create(pick([...TABLES, PAIR, PAIR, "Member"])),
    () => edit(existing(pick(TABLES))),
    () => push("DELETE", existing(pick([...TABLES, PAIR, PAIR, "Member"])), {}),
    function move(link = chance(25) ? linkOf("Folder", "parent") : movable()) {
      const row = existing(link.owner);
      const clears = !link.required && row[link.name] !== null && chance(40);
      relink(row, link, clears ? null : target(link, row[link.name]));
    },
    function createWithChildren() {
      const parents = [create(pick(TABLES.filter((table) => linksTo(table).length > 0)))];
      do {
        const parent = pick(parents);
        const link = pick(linksTo(parent.table));
        if (!link || (link.unique && steps.length > 1)) break;
        if (isJunction(link.owner) || chance(65)) parents.push(create(link.owner, { [link.name]: parent.id }));
        else relink(existing(link.owner), link, parent.id);
      } while (steps.length < 4 && chance(40));
    },
    function changeBesideParent() {
      const link = pick(model.links);
      const parent = existing(link.target, ({ id }) => !link.unique || linkedTo(state, link, id).length === 0);
      const child = () => existing(link.owner, (row) => row[link.name] === parent.id);
      const times = chance(25) && !link.unique ? 2 : 1;
      if (times === 1 || chance(30)) edit(parent);
      for (let time = 0; time < times; time++) {
        if (chance(50)) create(link.owner, { [link.name]: parent.id });
        else if (link.owner === PAIR || chance(35)) push("DELETE", child(), {});
        else edit(child(), { [link.name]: parent.id });
      }
    },
    function changeTwoOfAKind() {
      const folder = existing("Folder", ({ parent }) => parent !== null);
      edit(folder);
      edit(targetOf(state, linkOf("Folder", "parent"), folder.parent) ?? folder);
    },
    function joinOrFound() {
      const org = chance(50) ? existing("Org") : create("Org");
      create("Member", { org: org.id, user: myUser().id });
      while (steps.length < 4 && chance(45)) create("Project", { org: org.id });
    },
    function newAddress() {
      const link = linkOf("User", "address");
      relink(chance(80) ? myUser() : existing("User"), link, chance(65) ? create("Address").id : target(link));
    },
  ];
  kinds[pick([0, 0, 1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8])]();
  return possible && new Set(steps.map(keyOf)).size === steps.length ? steps : undefined;
}

/** Changes by random viewers to one random set of rows. */
export function randomCases(random: Random, model: Model, count: number): Case[] {
  const before = randomState(random, model);
  return Array.from({ length: count }, () => randomViewer(random)).flatMap((viewer) => {
    const steps = randomChange(random, model, before, viewer);
    return steps ? { model, before, viewer, steps } : [];
  });
}

/** The kind of a change, by which a run is spread over all kinds. */
export const kindOf = ({ model, steps }: Case) =>
  steps.length > 1
    ? steps
        .slice(0, 2)
        .map(({ action }) => action)
        .join()
    : [
        steps[0].action,
        steps[0].table,
        linksOf(model, steps[0].table).some(({ name }) => name in steps[0].values),
      ].join();
