export { resolverFor } from "./extensions";
