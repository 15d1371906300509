export { directivesSdl } from "./print";
