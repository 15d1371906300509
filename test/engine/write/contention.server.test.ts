import { Client } from "pg";
import { onServer } from "../../support/database";
import { useProject } from "../../support/project";
import { eventually } from "../../support/waiting";
import { writing } from "./writing";

onServer("requests that meet", () => {
  const calls: string[] = [];
  /** Resolvers wait here until two of them have arrived. */
  let waiting: (() => void)[] = [];
  const meet = () => new Promise<void>((resolve) => waiting.push(resolve) === 2 && waiting.forEach((go) => go()));

  const p = useProject({
    schema: /* GraphQL */ `
      type Account @entity {
        id: Int!
        balance: Int!
      }
      type Watched @entity {
        id: Int!
        balance: Int!
      }
      type Cart @entity {
        id: Int!
        total: Int!
        version: Int! @version
        items: [Item!]!
      }
      type Item @entity {
        id: Int!
        cart: Cart! @relation(onDelete: CASCADE)
        quantity: Int!
      }
      type Label @entity {
        id: Int!
        name: String! @unique
        uses: Int! @default(value: 0)
      }
      type Node @entity @tree {
        id: Int!
      }
      extend type Mutation {
        note: Boolean
        take(how: String!): Boolean
        label: Boolean
        adopt(child: Int!, parent: Int!): Boolean
      }
    `,
    files: {
      "resolvers/index.ts": `
        import { Cart, Label, Node } from "../generated/entities";
        const loads = {
          found: (ctx) => ctx.manager.findOneBy(Cart, { id: 1 }),
          loaded: (ctx) => ctx.load(Cart, 1),
          built: (ctx) => ctx.build(Cart, { id: 1 }),
          copied: async (ctx) => ({ ...(await ctx.load(Cart, 1)) }),
          item: (ctx) => ctx.manager.findOne(Cart, { where: { id: 1 }, relations: { items: true } }),
        };
        export const hooks = {
          Watched: { beforeWrite: (_, ctx) => void ctx.calls.push("hook") },
          Label: { beforeWrite: async (_, ctx) => void (await ctx.manager.count(Label), await ctx.load(Cart, 1)) },
        };
        export const resolvers = { Mutation: {
          note: (_, __, ctx) => Boolean(ctx.calls.push("resolver")),
          async take(_, { how }, ctx) {
            const cart = await loads[how](ctx);
            await ctx.meet();
            if (how === "item") cart.items[0].quantity -= 1;
            else cart.total -= 1;
            return Boolean(await ctx.manager.save(Cart, cart));
          },
          label: async (_, __, ctx) => Boolean(await ctx.upsert(Label, "NAME", { name: "new", _increment: { uses: 1 } })),
          async adopt(_, { child, parent }, ctx) {
            const node = await ctx.manager.findOneBy(Node, { id: child });
            await ctx.meet();
            return Boolean(await ctx.manager.save(Object.assign(node, { parentId: parent })));
          },
        } };`,
    },
    settings: { context: () => ({ calls, meet }) },
  });
  const { mutate } = writing(p);

  async function race(fields: string[]) {
    const responses = await Promise.all(fields.map((field) => p.run(`mutation { ${field} }`)));
    return responses.map(({ errors }) => errors?.[0].extensions.code ?? "ok").sort();
  }

  /** Holds a lock until all the requests wait for it, so that they are sure to overlap. */
  async function behind(lock: string, fields: string[]) {
    const holder = new Client(p.databaseUrl);
    await holder.connect();
    try {
      await holder.query(`BEGIN; ${lock}`);
      const codes = race(fields);
      const waiters = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
      await eventually(async () => (await p.sql(waiters)).length === fields.length);
      await holder.query("COMMIT");
      return await codes;
    } finally {
      await holder.end();
    }
  }

  beforeEach(async () => {
    calls.length = 0;
    waiting = [];
    await p.sql(`TRUNCATE account, watched, cart, item, label, node RESTART IDENTITY;
      INSERT INTO account (balance) VALUES (0), (0), (0); INSERT INTO watched (balance) VALUES (0), (0);
      INSERT INTO node (parent_id) VALUES (NULL), (NULL)`);
  });

  describe("in a deadlock", () => {
    const add = (type: string, id: number) =>
      `${type}${id}: update${type}(id: ${id}, input: {_increment: {balance: 1}}) { id }`;
    // Each takes its own row, waits for the table of labels, and then asks for the other's.
    const crossing = (type: string, first = "") =>
      behind(
        "LOCK label",
        [1, 2].map((id) => `${first} ${add(type, id)} deleteLabels(all: true) { count } ${add(type, 3 - id)}`),
      );
    const balances = async (table: string) =>
      (await p.sql(`SELECT balance FROM ${table} WHERE id < 3`)).map(({ balance }) => balance);

    it("are run again, and written once", async () => {
      expect(await crossing("Account")).toEqual(["ok", "ok"]);
      expect(await balances("account")).toEqual([2, 2]);
    });

    it("are not run again once a resolver has run", async () => {
      expect(await crossing("Account", "note")).toEqual(["ABORTED", "ok"]);
      expect([calls, await balances("account")]).toEqual([
        ["resolver", "resolver"],
        [1, 1],
      ]);
    });

    it("are not run again once a hook has run", async () => {
      expect(await crossing("Watched")).toEqual(["ABORTED", "ok"]);
      expect([calls.length, await balances("watched")]).toEqual([3, [1, 1]]);
    });
  });

  it.each(["found", "loaded", "built", "copied", "item"])(
    "cannot both save one version with the same value: %s",
    async (how) => {
      await mutate(`createCart(input: {total: 10, items: [{quantity: 10}]}) { id }`);
      expect(await race([`take(how: "${how}")`, `take(how: "${how}")`])).toEqual(["STALE", "ok"]);
      expect(await p.sql("SELECT total + quantity AS left, version FROM cart, item")).toEqual([
        { left: 19, version: 2 },
      ]);
    },
  );

  it("cannot save two links that together make a cycle", async () => {
    expect(await race([`adopt(child: 1, parent: 2)`, `adopt(child: 2, parent: 1)`])).toEqual(["CYCLE", "ok"]);
  });

  it("all succeed in ctx.upsert of one new key, though its hook reads", async () => {
    expect(await behind("LOCK label IN SHARE MODE", ["label", "label", "label"])).toEqual(["ok", "ok", "ok"]);
    expect(await p.sql("SELECT uses FROM label")).toEqual([{ uses: 3 }]);
  });
});
