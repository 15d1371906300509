export type { EspalierApp, EspalierOptions } from "./library";
