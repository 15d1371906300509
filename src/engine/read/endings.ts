export { parseForExecution as executable } from "./response";
export { toRawJson as spliced } from "./response";
