import { distinctNamedRules, fittingHistoryRules, meaningfulAccessRules } from "./access-rules";
import { distinctRootFields, roomForGeneratedFields, roomForKeyArguments } from "./api-collisions";
import { validDefaults } from "./defaults";
import { extrasInJson, soundComputedFields } from "./derived-fields";
import { compatibleDirectives } from "./directive-conflicts";
import { fittingEntityOptions } from "./entity-options";
import { fittingFieldTypes } from "./field-types";
import { knownTypes } from "./known-types";
import { soundLinks } from "./links";
import { distinctColumns, distinctTables } from "./physical-names";
import { soundPrimaryKeys } from "./primary-keys";
import { fittingRelationOptions } from "./relation-options";
import { distinctRenames } from "./renames";
import type { Rule } from "./rule";
import { validNames } from "./valid-names";

export const RULES: readonly Rule[] = [
  knownTypes,
  validNames,
  fittingEntityOptions,
  soundPrimaryKeys,
  fittingFieldTypes,
  compatibleDirectives,
  validDefaults,
  soundComputedFields,
  extrasInJson,
  fittingRelationOptions,
  soundLinks,
  meaningfulAccessRules,
  fittingHistoryRules,
  distinctNamedRules,
  distinctRenames,
  distinctTables,
  distinctColumns,
  distinctRootFields,
  roomForGeneratedFields,
  roomForKeyArguments,
];
