export { getOrCreate as once } from "./util";
