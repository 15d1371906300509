import * as espalier from "../../src/index";
import { SCALAR_NAMES } from "../../src/core/scalars/names";

test("the package exports its public names and no others", () => {
  const ownScalars = SCALAR_NAMES.filter((name) => !["String", "Int", "Float", "Boolean", "ID"].includes(name));
  const names = [
    "createEspalier",
    "defineConfig",
    "defineScalar",
    "verifyPassword",
    "Espalier",
    "Decimal",
    "EspalierError",
  ];
  expect(Object.keys(espalier).sort()).toEqual([...names, ...ownScalars.map((name) => `${name}Scalar`)].sort());
});
