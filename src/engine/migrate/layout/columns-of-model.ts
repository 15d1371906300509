export { columnDefault } from "../../../databases/postgres/schema/syntax";
