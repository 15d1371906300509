import { number } from "./report.js";

const SERIES = [
  ["floor", "the floor: SQL, no GraphQL", "#c3c9d0"],
  ["espalier", "Espalier", "#1a7f4b"],
  ["postgraphile", "PostGraphile 5", "#3b6fb6"],
  ["by-hand", "Apollo + TypeORM by hand", "#d08a2e"],
];
const [WIDTH, MARGIN, LONGEST, BAR] = [760, 20, 650, 15];

/** Bars of requests a second, each workload on a scale of its own. */
export function chart(results) {
  const text = (x, y, content, more = "") => `<text x="${x}" y="${y}"${more}>${content}</text>`;
  const box = (x, y, width, colour) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 3}" fill="${colour}"/>`;
  const shapes = [text(MARGIN, 26, "Requests a second (more is better)", ' font-size="15" font-weight="bold"')];
  [0, 200, 300, 440].forEach((x, index) => {
    const [, label, colour] = SERIES[index];
    shapes.push(box(MARGIN + x, 38, BAR - 3, colour), text(MARGIN + x + BAR + 2, 48, label));
  });

  let y = 60;
  for (const { title, servers } of results) {
    shapes.push(text(MARGIN, (y += 20), title, ' font-weight="bold"'));
    const most = Math.max(...Object.values(servers).map(({ rate }) => rate));
    y += 6;
    for (const [name, , colour] of SERIES.filter(([key]) => servers[key])) {
      const length = (servers[name].rate / most) * LONGEST;
      shapes.push(
        box(MARGIN, y, length, colour),
        text(Math.round(MARGIN + length + 6), y + 10, number(servers[name].rate)),
      );
      y += BAR;
    }
  }
  const frame = `width="${WIDTH}" height="${y + MARGIN}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} font-family="sans-serif" font-size="12" fill="#222">
<rect ${frame} fill="#fff"/>\n${shapes.join("\n")}\n</svg>\n`;
}
