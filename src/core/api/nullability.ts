export { isNonNullInApi as isAlwaysPresent } from "./access-rules";
