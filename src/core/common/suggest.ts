export { didYouMean } from "./words";
