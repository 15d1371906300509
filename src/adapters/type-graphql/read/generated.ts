// Code in entities/ may add directives to a generated class, enum or scalar: `Espalier({ audited: true })(Product)`.

import type { Declaration, Declarations } from "../../../core/model/declarations";
import { type DecoratorOptions, directivesOf, optionsOf, propertyOptionsOf } from "../decorator";

/**
 * Notes the options that the generated exports have now. The function that it returns gives `sdl` with the changes made
 * since, or `sdl` itself if there are none.
 */
export function watchGenerated(sdl: Declarations, exports: Readonly<Record<string, unknown>>): () => Declarations {
  const targetOf = ({ name }: Declaration): object => exports[name] ?? {};
  // A decorator replaces the options of its target, so those that are still the same object are unchanged.
  const unchanged = new Set<object>(
    Object.values(exports).flatMap((target) => {
      const own = optionsOf(target as object);
      return [own, ...Object.values(own.values ?? {}), ...propertyOptionsOf(target as object).values()];
    }),
  );
  return () => {
    const changed: Declaration[] = [];
    const update = <T extends Declaration>(declaration: T, options: DecoratorOptions = {}): T => {
      if (unchanged.has(options) || Object.keys(options).length === 0) return declaration;
      changed.push(declaration);
      const { location, directives } = declaration;
      const added = directivesOf(options).map((use) => ({ ...use, location }));
      return { ...declaration, directives: [...added, ...directives.filter(({ name }) => name === "deprecated")] };
    };
    const updateOwn = <T extends Declaration>(declaration: T): T =>
      update(declaration, optionsOf(targetOf(declaration)));
    const updated = {
      ...sdl,
      types: sdl.types.map((type) => ({
        ...updateOwn(type),
        fields: type.fields.map((field) => update(field, propertyOptionsOf(targetOf(type)).get(field.name))),
      })),
      enums: sdl.enums.map((type) => ({
        ...updateOwn(type),
        values: type.values.map((value) => update(value, optionsOf(targetOf(type)).values?.[value.name])),
      })),
      scalars: sdl.scalars.map(updateOwn),
    };
    return changed.length > 0 ? updated : sdl;
  };
}
