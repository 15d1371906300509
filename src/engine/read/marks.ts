export type { ErrorMarker } from "./markers";
export { KEY_SEPARATOR as NEXT } from "./markers";
export { UNFINISHED } from "./markers";
export { errorMarkerText } from "./markers";
