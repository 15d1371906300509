export { cardinalityOf, joinColumnsOf, oppositeOf } from "./relations";
