export { isOrdinaryObject } from "./util";
