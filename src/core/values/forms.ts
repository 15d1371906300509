import type { GraphQLEnumType, GraphQLScalarType } from "graphql";
import { messageOf } from "../common/errors";
import { once } from "../common/once";
import type { Field, ValueType } from "../model/model";
import { SCALARS } from "../scalars/index";
import type { ScalarCodec } from "./codec";
import { conversionsOf } from "./conversions";
import { createCipher, type Cipher, type EncryptionKeys } from "./encryption";
import { checkingExtras } from "./extra";
import type { ValueForm, ValueForms, ValueSpec } from "./form";
import { customGraphqlType, enumGraphqlType } from "./graphql-types";
import { unreadable } from "./unreadable";
import type { DatabaseTypes } from "../model/database-types";

interface ValueFormsOptions {
  readonly types: DatabaseTypes;
  /** By the name of a `@scalar`. */
  readonly codecs: ReadonlyMap<string, ScalarCodec>;
  /** Needed only once an encrypted value is read or written. */
  readonly encryptionKeys?: EncryptionKeys;
}

export function createValueForms({ types, codecs, encryptionKeys = [] }: ValueFormsOptions): ValueForms {
  const cipher = createCipher(encryptionKeys);
  const fieldForms = new Map<Field, ValueForm>();
  const graphqlTypes = new Map<string, GraphQLScalarType | GraphQLEnumType>();
  const codecOf = (type: ValueType) =>
    type.kind === "scalar" && type.custom ? codecs.get(type.custom.name) : undefined;

  const formOf = (field: Field): ValueForm => checkingExtras(forms, field, forms.derived(specOf(field)));

  const forms: ValueForms = {
    of: (field) => once(fieldForms, field, formOf),
    derived: (spec) => createForm(types, spec, codecOf(spec.type), cipher),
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

function createForm(types: DatabaseTypes, spec: ValueSpec, codec: ScalarCodec | undefined, cipher: Cipher): ValueForm {
  const storage = types.storage(spec);
  const formOf = (part: ValueSpec): ValueForm => ({
    ...conversionsOf(part, storage, codec),
    spec: part,
    hasCodec: codec !== undefined,
  });
  const form = spec.list ? { ...formOf(spec), item: formOf({ ...spec, list: false }) } : formOf(spec);
  return spec.encrypted ? encrypting(spec, form, cipher) : form;
}

/** The column holds the text that it would have had, a list's too, encrypted as one. */
function encrypting(spec: ValueSpec, plain: ValueForm, cipher: Cipher): ValueForm {
  const decrypt = (stored: string): string => {
    try {
      return cipher.decrypt(stored);
    } catch (error) {
      throw unreadable(spec, stored, messageOf(error));
    }
  };
  return {
    ...plain,
    toText: (value) => cipher.encrypt(plain.toText(value)),
    fromText: (text) => plain.fromText(decrypt(text)),
  };
}
