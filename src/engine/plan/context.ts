export type { PlanContext } from "./planner";
