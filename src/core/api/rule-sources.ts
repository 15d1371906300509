export {
  hasOwnRules,
  historyRules,
  membersSharingRules as sharersOf,
  ruleSourcesOf as sourcesOf,
} from "./access-rules";
