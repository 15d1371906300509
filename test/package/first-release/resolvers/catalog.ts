import { EspalierError, type Context } from "espalier";
import { Arg, Ctx, FieldResolver, Int, Query, Resolver, Root } from "type-graphql";
import { OrderLine, OrderStatus, Product } from "../generated/entities";

@Resolver(() => Product)
export class CatalogResolver {
  // These are entities, so a client can select their relations, and those are loaded in batches.
  @Query(() => [Product], { description: "The products of which most have been sold." })
  bestSellers(@Arg("limit", () => Int, { defaultValue: 5 }) limit: number, @Ctx() ctx: Context): Promise<Product[]> {
    if (limit < 1 || limit > 100) throw new EspalierError("BAD_USER_INPUT", "Give a limit from 1 to 100.");
    return ctx.manager
      .createQueryBuilder(Product, "product")
      .innerJoin(OrderLine, "line", "line.productId = product.id")
      .innerJoin("line.order", "sale", "sale.status <> :cancelled", { cancelled: OrderStatus.CANCELLED })
      .groupBy("product.id")
      .orderBy("sum(line.quantity)", "DESC")
      .addOrderBy("product.sku")
      .limit(limit)
      .getMany();
  }

  @FieldResolver(() => Boolean)
  inStock(@Root() product: Product): boolean {
    return product.stock > 0;
  }
}
