import { GraphQLEnumType, type GraphQLScalarType } from "graphql";
import { messageOf } from "../common/errors";
import { getOrCreate } from "../common/util";
import type { DatabaseTypes } from "../model/database-types";
import type { CustomScalar, EnumType, Field, ValueType } from "../model/model";
import { SCALARS } from "../scalars";
import { graphqlScalar } from "../scalars/scalar";
import { runCodecOnInput, type ScalarCodec } from "./codec";
import { conversionsOf } from "./conversions";
import { createCipher, type Cipher, type EncryptionKeys } from "./encryption";
import { checkingExtras } from "./extra";
import type { ValueForm, ValueForms, ValueSpec } from "./form";
import { unreadable } from "./unreadable";

interface ValueFormsOptions {
  readonly types: DatabaseTypes;
  /** The codecs, by the name of their `@scalar`. */
  readonly codecs: ReadonlyMap<string, ScalarCodec>;
  /** The keys are needed only once an encrypted value is read or written. */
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
    of: (field) => getOrCreate(fieldForms, field, formOf),
    derived({ format: given, ...spec }) {
      const format = "type" in given ? given : { type: types.defaultType({ kind: "scalar", base: given.defaultOf }) };
      return createForm(types, { ...spec, format }, codecOf(spec.type), cipher);
    },
    graphqlType(type) {
      if (type.kind === "enum") return getOrCreate(graphqlTypes, type.enum.name, () => enumGraphqlType(type.enum));
      const { base, custom } = type;
      return custom
        ? getOrCreate(graphqlTypes, custom.name, () => customGraphqlType(custom, codecOf(type)))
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
  const textForm = types.textForm(spec);
  const formOf = (part: ValueSpec): ValueForm => ({
    ...conversionsOf(part, textForm, codec),
    spec: part,
    hasCodec: codec !== undefined,
  });
  const form = spec.list ? { ...formOf(spec), item: formOf({ ...spec, list: false }) } : formOf(spec);
  return spec.encrypted ? encrypting(spec, form, cipher) : form;
}

/** An encrypted column holds the ciphertext of the canonical text. A list is encrypted as a whole. */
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

function enumGraphqlType({ name, description, values }: EnumType): GraphQLEnumType {
  const configs = values.map(({ name, stored, description, deprecationReason }) => {
    return [name, { value: stored, description, deprecationReason }] as const;
  });
  return new GraphQLEnumType({ name, description, values: Object.fromEntries(configs) });
}

function customGraphqlType({ name, description, base }: CustomScalar, codec?: ScalarCodec): GraphQLScalarType {
  if (!codec) return graphqlScalar(name, description, SCALARS[base]);
  return graphqlScalar(name, description, {
    parse: (input) => runCodecOnInput(() => codec.parse(input)),
    serialize: (value) => codec.serialize(value),
  });
}
