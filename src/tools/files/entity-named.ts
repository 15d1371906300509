export { entityNamed } from "./columns";
