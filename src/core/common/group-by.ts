export { addTo, groupBy } from "./util";
