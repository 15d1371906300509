import { knownTypes } from "./known-types";
import type { Rule } from "./rule";

export const RULES: readonly Rule[] = [knownTypes];
