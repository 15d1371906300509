import { EmailAddressScalar, EspalierError, type Context } from "espalier";
import { Arg, Ctx, Field, InputType, Int, Mutation, Resolver } from "type-graphql";
import { In } from "typeorm";
import { Customer, Order, OrderLine, Product } from "../generated/entities";

@InputType()
class CheckoutItem {
  @Field()
  sku!: string;

  @Field(() => Int)
  quantity!: number;
}

@InputType()
class CheckoutInput {
  @Field(() => EmailAddressScalar)
  email!: string;

  @Field()
  name!: string;

  @Field(() => [CheckoutItem])
  items!: CheckoutItem[];
}

@Resolver()
export class CheckoutResolver {
  @Mutation(() => Order, { description: "Places an order at the shop's own prices, and takes it from stock." })
  async checkout(@Arg("input") { email, name, items }: CheckoutInput, @Ctx() ctx: Context): Promise<Order> {
    if (items.length === 0) throw refusal("BAD_USER_INPUT", "The basket is empty. Add an item.");

    // The locks make rival checkouts wait until this one commits. Taken in one order, they cannot deadlock.
    const products = await ctx.manager.find(Product, {
      where: { sku: In(items.map(({ sku }) => sku)) },
      order: { sku: "ASC" },
      lock: { mode: "for_no_key_update" },
    });
    const bySku = new Map(products.map((product) => [product.sku, product]));

    const lines = items.map(({ sku, quantity }, index) => {
      const product = bySku.get(sku);
      if (!product) throw refusal("NOT_FOUND", `No product has the SKU ${sku}.`, index, "sku");
      if (quantity < 1) throw refusal("BAD_USER_INPUT", "Order at least 1.", index, "quantity");
      if (quantity > product.stock) {
        throw refusal("OUT_OF_STOCK", `Only ${product.stock} of ${product.name} left.`, index, "quantity");
      }
      product.stock -= quantity;
      return Object.assign(new OrderLine(), { product, quantity, unitPrice: product.price });
    });

    const customer = await ctx.upsert(Customer, "EMAIL", { email, name });
    // One save writes the order, its lines, and the stock of the products that they hold.
    return ctx.manager.save(Object.assign(new Order(), { customer, lines }));
  }
}

/** What is thrown reaches the client with its code, and undoes the whole request. */
function refusal(code: string, message: string, ...path: (string | number)[]): EspalierError {
  return new EspalierError(code, message, { inputPath: ["input", "items", ...path] });
}
