import { errorSql, type DataCheck } from "../../../portable/schema/checks";
import { qualified } from "../../../portable/schema/ddl";
import { quoteText } from "../../sql";

/** `text` is SQL, for a message that quotes a value. */
export function checkSql({ table, where, message }: DataCheck, text = quoteText(message)): string {
  return errorSql(text, qualified(table), where);
}
