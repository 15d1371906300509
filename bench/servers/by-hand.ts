// What a team would write without Espalier: Apollo Server, TypeGraphQL, TypeORM, and a DataLoader for each relation.
import "reflect-metadata";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import DataLoader from "dataloader";
import {
  Arg,
  buildSchemaSync,
  Ctx,
  Field,
  InputType,
  Int,
  Mutation,
  ObjectType,
  Query,
  registerEnumType,
  Resolver,
} from "type-graphql";
import { Column, DataSource, Entity, In, PrimaryGeneratedColumn } from "typeorm";

@ObjectType()
class Row {
  @Field(() => Int) @PrimaryGeneratedColumn() id: number;
}

@ObjectType()
@Entity("category")
class Category extends Row {
  @Field() @Column() name: string;
  @Column({ name: "parent_id" }) parentId: number;
  @Field(() => [Category]) children(@Ctx() ctx) {
    return ctx.children.load(this.id);
  }
}

@ObjectType()
@Entity("product")
class Product extends Row {
  @Field() @Column() sku: string;
  @Field() @Column() name: string;
  @Field() @Column("numeric") price: string;
  @Column() shelf: number;
  @Column({ name: "category_id" }) categoryId: number;
  @Field(() => Category) category(@Ctx() ctx) {
    return ctx.category.load(this.categoryId);
  }
}

@ObjectType()
@Entity("customer")
class Customer extends Row {
  @Field() @Column() name: string;
  @Field() @Column() email: string;
}

@ObjectType()
@Entity("order_line")
class OrderLine extends Row {
  @Field(() => Int) @Column() quantity: number;
  @Field() @Column("numeric", { name: "unit_price" }) unitPrice: string;
  @Column({ name: "product_id" }) productId: number;
  @Column({ name: "order_id" }) orderId: number;
  @Field(() => Product) product(@Ctx() ctx) {
    return ctx.product.load(this.productId);
  }
}

@ObjectType()
@Entity("order")
class Order extends Row {
  @Field() @Column({ default: "NEW" }) status: string;
  @Column() depot: number;
  @Column({ name: "customer_id" }) customerId: number;
  @Field(() => Customer) customer(@Ctx() ctx) {
    return ctx.customer.load(this.customerId);
  }
  @Field(() => [OrderLine]) lines(@Ctx() ctx) {
    return ctx.lines.load(this.id);
  }
}

@InputType()
class LineInput {
  @Field(() => Int) productId: number;
  @Field(() => Int) quantity: number;
  @Field() unitPrice: string;
}

@InputType()
class OrderCreateInput {
  @Field(() => Int) customerId: number;
  @Field(() => Int) depot: number;
  @Field(() => [LineInput]) lines: LineInput[];
}

@InputType()
class IntFilter {
  @Field(() => Int) eq: number;
}

@InputType()
class Filter {
  @Field(() => IntFilter, { nullable: true }) shelf?: IntFilter;
  @Field(() => IntFilter, { nullable: true }) depot?: IntFilter;
}

enum Direction {
  ASC = "ASC",
  DESC = "DESC",
}
registerEnumType(Direction, { name: "Direction" });

@InputType()
class OrderBy {
  @Field(() => Direction) price: Direction;
}

const db = new DataSource({
  type: "postgres",
  url: process.env.DATABASE_URL,
  entities: [Category, Product, Customer, Order, OrderLine],
  extra: { max: 10, options: "-c jit=off" },
});

@InputType()
class CustomerUpdateInput {
  @Field(() => String) name: string;
}

@Resolver()
class Api {
  @Query(() => Product) product(@Arg("id", () => Int) id: number) {
    return db.manager.findOneBy(Product, { id });
  }

  @Query(() => Category) category(@Arg("id", () => Int) id: number) {
    return db.manager.findOneBy(Category, { id });
  }

  @Query(() => [Product])
  products(@Arg("where") where: Filter, @Arg("orderBy") { price }: OrderBy, @Arg("limit", () => Int) take: number) {
    return db.manager.find(Product, { where: { shelf: where.shelf?.eq }, order: { price, id: "ASC" }, take });
  }

  @Query(() => [Order]) orders(@Arg("where") where: Filter, @Arg("limit", () => Int) take: number) {
    return db.manager.find(Order, { where: { depot: where.depot?.eq }, order: { id: "ASC" }, take });
  }

  @Mutation(() => Customer) async updateCustomer(
    @Arg("id", () => Int) id: number,
    @Arg("input") input: CustomerUpdateInput,
  ) {
    await db.manager.update(Customer, id, { ...input });
    return db.manager.findOneBy(Customer, { id });
  }

  @Mutation(() => Order) createOrder(@Arg("input") { lines, ...fields }: OrderCreateInput) {
    return db.transaction(async (manager) => {
      const order = await manager.save(manager.create(Order, fields));
      await manager.insert(
        OrderLine,
        lines.map((line) => ({ ...line, orderId: order.id })),
      );
      return order;
    });
  }
}

function many(entity, column: string) {
  return new DataLoader(async (keys: readonly number[]) => {
    const rows = await db.manager.find(entity, { where: { [column]: In(keys) }, order: { id: "ASC" } });
    const groups = Map.groupBy(rows, (row) => row[column]);
    return keys.map((key) => groups.get(key) ?? []);
  });
}

function one(entity) {
  return new DataLoader(async (keys: readonly number[]) => {
    const rows = new Map((await db.manager.findBy(entity, { id: In(keys) })).map((row) => [row.id, row]));
    return keys.map((key) => rows.get(key));
  });
}

const context = async () => ({
  category: one(Category),
  product: one(Product),
  customer: one(Customer),
  children: many(Category, "parentId"),
  lines: many(OrderLine, "orderId"),
});

db.initialize().then(async () => {
  const server = new ApolloServer({ schema: buildSchemaSync({ resolvers: [Api], validate: false }) });
  const { url } = await startStandaloneServer(server, { context, listen: { port: 0, host: "127.0.0.1" } });
  console.log(`${url}graphql`);
});
