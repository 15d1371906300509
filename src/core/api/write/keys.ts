export { matchName } from "../writable";
