export { MOVES } from "../mutations";
