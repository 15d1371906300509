export { connectApp as buildApi, type ConnectedApp as Api } from "./connect";
export { loadApp as loadAndCheckProject, type LoadedApp as LoadedProject } from "./load";
