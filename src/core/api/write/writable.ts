export {
  extrasIn,
  isIdentity,
  needsValue,
  isAssignable,
  isOpenToClients,
  supports,
  isClientRelation,
  isLinkable,
} from "../writable";
