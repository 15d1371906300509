export { clientFilters } from "./filter";
