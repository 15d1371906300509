import type { Product } from "../generated/entities";

export const resolvers = {
  Product: { shout: (product: Product) => product.name.toUpperCase() },
};
