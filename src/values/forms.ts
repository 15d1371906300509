import type { GraphQLEnumType, GraphQLScalarType } from "graphql";
import type { Field, Model, ValueType } from "../model/model";
import { SCALARS } from "../scalars/index";
import type { ScalarCodec } from "./codec";
import { itemConversions, listConversions } from "./conversions";
import { createCipher, type Cipher, type EncryptionKeys } from "./encryption";
import { checkingExtras } from "./extra";
import type { ValueForm, ValueForms, ValueSpec } from "./form";
import { customGraphqlType, enumGraphqlType } from "./graphql-types";
import { placeOf } from "./place";
import { sqlForm } from "./sql-form";

export interface ValueFormsOptions {
  readonly model: Model;
  /** By the name of a `@scalar`. */
  readonly codecs: ReadonlyMap<string, ScalarCodec>;
  /** Needed only once an encrypted value is read or written. */
  readonly encryptionKeys?: EncryptionKeys;
}

export function createValueForms({ codecs, encryptionKeys = [] }: ValueFormsOptions): ValueForms {
  const cipher = createCipher(encryptionKeys);
  const fieldForms = new Map<Field, ValueForm>();
  const graphqlTypes = new Map<string, GraphQLScalarType | GraphQLEnumType>();
  const codecOf = (type: ValueType) =>
    type.kind === "scalar" && type.custom ? codecs.get(type.custom.name) : undefined;

  const forms: ValueForms = {
    of: (field) => once(fieldForms, field, () => checkingExtras(forms, field, forms.derived(specOf(field)))),
    derived: (spec) => createForm(spec, codecOf(spec.type), cipher),
    graphqlType(type) {
      if (type.kind === "enum") return once(graphqlTypes, type.enum.name, () => enumGraphqlType(type.enum));
      const { base, custom } = type;
      return custom
        ? once(graphqlTypes, custom.name, () => customGraphqlType(custom, codecOf(type)))
        : SCALARS[base].graphql;
    },
    hasCodec: (type) => codecOf(type) !== undefined,
  };
  return forms;
}

export function specOf(field: Field): ValueSpec {
  return { ...field, subject: `${field.entity.name}.${field.name}` };
}

function createForm(spec: ValueSpec, codec: ScalarCodec | undefined, cipher: Cipher): ValueForm {
  const place = placeOf(spec);
  const inJavaScript = codec !== undefined || spec.encrypted;
  const conversions = itemConversions(spec, place.storage, codec, cipher);
  if (!spec.list) return { ...conversions, ...sqlForm(spec, place, inJavaScript) };
  const itemSpec = { ...spec, list: false };
  return {
    ...listConversions(spec, conversions),
    ...sqlForm(spec, place, inJavaScript),
    item: { ...conversions, ...sqlForm(itemSpec, { ...placeOf(itemSpec), storage: place.storage }, inJavaScript) },
  };
}

function once<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}
