export { modelFromSdl } from "./read";
