export { type EditName, EDITS, takesEdit } from "../writable";
