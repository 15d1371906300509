import { isTypeDefinitionNode, isTypeExtensionNode, Kind, type DocumentNode, type FieldDefinitionNode } from "graphql";
import { checkDirectives } from "../model/directives/check";
import { isDirectiveName } from "../model/directives/table";
import type { Report } from "../model/report";
import { directiveUses } from "./declare";
import { UNSTORED_DIRECTIVES } from "./object-types";
import { locationOf } from "./parse";

/** For a plain type that inherits a field from an interface of the model. */
export function withoutStorageDirectives(field: FieldDefinitionNode): FieldDefinitionNode {
  return { ...field, directives: field.directives?.filter(({ name }) => UNSTORED_DIRECTIVES.includes(name.value)) };
}

/** Refuses the directives that would have no effect where nothing is stored. */
export function checkUnstored(document: DocumentNode, report: Report): void {
  for (const node of document.definitions) {
    if (!isTypeDefinitionNode(node) && !isTypeExtensionNode(node)) continue;
    if (node.name.value === "Subscription") {
      report.add({ location: locationOf(node.name) }, "Subscriptions are not served.", "Remove the type.");
    }
    const fields = ("fields" in node && node.fields) || [];
    const args = fields.flatMap((field) => ("arguments" in field && field.arguments) || []);
    for (const { kind, directives } of [node, ...fields, ...args]) {
      const allowed = kind === Kind.FIELD_DEFINITION ? UNSTORED_DIRECTIVES : ["deprecated"];
      for (const use of directiveUses(directives, report).filter(({ name }) => name !== "oneOf")) {
        if (allowed.includes(use.name) || !isDirectiveName(use.name)) checkDirectives([use], "field", report);
        else report.add(use, `@${use.name} has no effect here, where nothing is stored.`, "Remove it.");
      }
    }
  }
}
