export type { SavedResult as Answer } from "./response";
export { PrefetchedObject as Planned } from "./response";
