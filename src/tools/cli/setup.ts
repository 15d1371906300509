export { configFromFlags as setupFrom } from "./config";
export { textLog } from "./command";
