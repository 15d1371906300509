import fc from "fast-check";
import { csvScanner } from "../../../src/tools/files/csv";
import { jsonScanner } from "../../../src/tools/files/json-records";
import { countLines, scan } from "../../../src/tools/files/scan";
import { csvLine, guard, unguard } from "../../../src/tools/files/spreadsheet";
import { propertyOptions } from "../../support/property";

const text = fc.string({ unit: fc.constantFrom(..."a1 ,;\"'=+-@\t\r\n\\{}[]é😀"), maxLength: 6 });

async function scanned(whole: string, size: number, scanner) {
  async function* chunks() {
    for (let at = 0; at < whole.length; at += size) yield whole.slice(at, at + size);
  }
  const records = [];
  for await (const some of scan(chunks(), scanner)) records.push(...some);
  return records;
}

function startLines(texts: string[]) {
  return texts.map((_, index) => 1 + countLines(texts.slice(0, index).join("")));
}

test("any cells come back from CSV with their lines, wherever the chunks end", async () => {
  const rows = fc.array(fc.array(fc.option(text), { minLength: 2, maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(
      rows,
      fc.integer({ min: 1, max: 30 }),
      fc.constantFrom("\n", "\r\n", "\r"),
      async (given, size, end) => {
        const lines = given.map((cells) => csvLine(cells).slice(0, -1) + end);
        const records = await scanned(lines.join(""), size, csvScanner({ delimiter: ",", spaced: false }));
        const read = records.map(({ cells, quoted }) =>
          cells.map((cell, at) => (cell || quoted.includes(at) ? cell : null)),
        );
        expect(read).toEqual(given);
        expect(records.map(({ line }) => line)).toEqual(startLines(lines));
      },
    ),
    propertyOptions({ numRuns: 300, seed: 3 }),
  );
});

test("so do JSON objects", async () => {
  const objects = fc.array(fc.dictionary(text, fc.oneof(text, fc.dictionary(text, text))));
  await fc.assert(
    fc.asyncProperty(objects, fc.integer({ min: 1, max: 30 }), async (given, size) => {
      const lines = given.map((object) => `${JSON.stringify(object, null, 1)}\r\n`);
      const records = await scanned(`[${lines.join(",")}]`, size, jsonScanner());
      expect(records).toEqual(given.map((object, at) => ({ object, line: startLines(lines)[at] })));
    }),
    propertyOptions({ numRuns: 100, seed: 3 }),
  );
});

test("no text starts as a formula, and each is read back as it was", () => {
  fc.assert(
    fc.property(text, (given) => {
      expect(guard(given, false)).not.toMatch(/^[\t\r]|^\s*[=+\-@]/);
      expect(unguard(guard(given, false))).toBe(given);
    }),
    propertyOptions({ numRuns: 2000, seed: 3 }),
  );
});
