export { managerFor } from "./data-source";
