export { inSession, jsonOf } from "../session";
