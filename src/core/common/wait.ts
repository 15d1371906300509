export { waitAtMost } from "./util";
