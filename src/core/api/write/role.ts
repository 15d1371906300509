export { type MutationRole } from "../roles";
