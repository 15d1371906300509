export { enclosed, qualified } from "../../../databases/postgres/schema/ddl";
export { displayName as shown } from "./layout";
