export { withoutValue } from "./graphql-messages";
export { coerceVariables, exactFloatsRule } from "./variables";
