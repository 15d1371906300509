export { defaultText } from "./types";
