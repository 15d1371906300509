export { readConfig as readSetup, type AppConfig as Setup } from "./config";
