export { createCursorCipher } from "./cursor";
