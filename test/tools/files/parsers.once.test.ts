import fc from "fast-check";
import { countLines, csvParser, jsonParser, parseChunks } from "../../../src/tools/files/parsers";
import { csvLine, escapeFormula, unescapeFormula } from "../../../src/tools/files/spreadsheet";
import { propertyOptions } from "../../support/property";

const text = fc.string({ unit: fc.constantFrom(..."a1 ,;\"'=+-@\t\r\n\\{}[]é😀"), maxLength: 6 });

async function parseInChunks(whole: string, size: number, parser) {
  async function* chunks() {
    for (let at = 0; at < whole.length; at += size) yield whole.slice(at, at + size);
  }
  const records = [];
  for await (const some of parseChunks(chunks(), parser)) records.push(...some);
  return records;
}

function startLines(texts: string[]) {
  return texts.map((_, index) => 1 + countLines(texts.slice(0, index).join("")));
}

test("CSV cells are parsed as they were written, with their line numbers, wherever the chunks end", async () => {
  const rows = fc.array(fc.array(fc.option(text), { minLength: 2, maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(
      rows,
      fc.integer({ min: 1, max: 30 }),
      fc.constantFrom("\n", "\r\n", "\r"),
      async (given, size, end) => {
        const lines = given.map((cells) => csvLine(cells).slice(0, -1) + end);
        const records = await parseInChunks(lines.join(""), size, csvParser({ delimiter: ",", spaced: false }));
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

test("JSON objects are parsed with their line numbers, wherever the chunks end", async () => {
  const objects = fc.array(fc.dictionary(text, fc.oneof(text, fc.dictionary(text, text))));
  await fc.assert(
    fc.asyncProperty(objects, fc.integer({ min: 1, max: 30 }), async (given, size) => {
      const lines = given.map((object) => `${JSON.stringify(object, null, 1)}\r\n`);
      const records = await parseInChunks(`[${lines.join(",")}]`, size, jsonParser());
      expect(records).toEqual(given.map((object, at) => ({ object, line: startLines(lines)[at] })));
    }),
    propertyOptions({ numRuns: 100, seed: 3 }),
  );
});

test("an escaped text never starts a formula, and unescaping restores it", () => {
  fc.assert(
    fc.property(text, (given) => {
      expect(escapeFormula(given, false)).not.toMatch(/^[\t\r]|^\s*[=+\-@]/);
      expect(unescapeFormula(escapeFormula(given, false))).toBe(given);
    }),
    propertyOptions({ numRuns: 2000, seed: 3 }),
  );
});
