import { verifyPassword, type Context } from "espalier";
import { Account } from "../generated/entities";

export const resolvers = {
  Query: {
    async passwordMatches(_: unknown, { email, password }: { email: string; password: string }, ctx: Context) {
      return verifyPassword((await ctx.manager.findOneBy(Account, { email }))?.password, password);
    },
  },
};
