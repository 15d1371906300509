# `npm run codegen` writes types for the operations in operations/ to generated/client/.
schema: generated/api.graphql
documents: operations/**/*.graphql
generates:
  generated/client/:
    preset: client
    presetConfig:
      fragmentMasking: false
    config:
      enumsAsTypes: true
      useTypeImports: true
      # A scalar that is missing below is unknown, never any.
      defaultScalarType: unknown
      scalars:
        BigInt: string
        Date: string
        DateTime: string
        Decimal: string
        EmailAddress: string
        Money: string
        UUID: string
