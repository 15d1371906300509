export { decodeText } from "./problems";
