// Draws docs/performance.svg from the ratios in results/, which a run with BENCH_JSON=results writes.
import { readFileSync, writeFileSync } from 'node:fs'

const ENGINES = { SQLite: '#0072b2', PostgreSQL: '#d55e00', MySQL: '#009e73' }
const LABELS = { MySQL: 'MariaDB' }
const TICKS = [0.25, 0.5, 1, 2, 4, 8]
const [WIDTH, LEFT, RIGHT, TOP, LINE] = [760, 290, 735, 70, 18]

const read = (part) => JSON.parse(readFileSync(new URL(`results/${part}.json`, import.meta.url), 'utf8'))
const groups = {
  'Reports over relations, all of 20,000 customers': read('relations').filter(
    ({ rows, title }) => rows === 20_000 && !title.endsWith('%'),
  ),
  'Filters on 1,000,000 rows': read('filters').filter(({ isWide }) => !isWide),
  'Local time on 1,000,000 rows': read('zones'),
}

const [low, high] = [Math.log(TICKS[0]), Math.log(TICKS.at(-1))]
const xOf = (ratio) =>
  (LEFT + (RIGHT - LEFT) * Math.max(0, Math.min(1, (Math.log(ratio) - low) / (high - low)))).toFixed(1)
const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
const text = (x, y, content, more = '') => `<text x="${x}" y="${y}" ${more}>${escaped(content)}</text>`
const line = (x1, y1, x2, y2, colour) => `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="${colour}"/>`

/** Each engine has a shape as well as a colour, and a height of its own within the line. */
function mark(engine, x, y) {
  const index = Object.keys(ENGINES).indexOf(engine)
  const shape = ['m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0', 'm-3-3h6v6h-6', 'm0-4l4 7h-8'][index]
  return `<path d="M${x} ${y + 3 * (index - 1)}${shape}z" fill="${ENGINES[engine]}"/>`
}

const rows = []
let y = TOP
for (const [heading, results] of Object.entries(groups)) {
  y += LINE * 1.5
  rows.push(text(10, y, heading, 'font-weight="bold"'))
  for (const title of new Set(results.map((result) => result.title))) {
    y += LINE
    rows.push(line(LEFT, y - 4, RIGHT, y - 4, '#eee'), text(LEFT - 10, y, title, 'text-anchor="end"'))
    for (const { engine, ratio } of results.filter((result) => result.title === title))
      rows.push(mark(engine, xOf(ratio), y - 4))
  }
}

const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 30}" font-family="sans-serif" font-size="12">`,
  "<title>Our time over an expert's, for each kind of query and engine</title>",
  '<rect width="100%" height="100%" fill="#fff"/>',
  text(10, 24, "Our time over an expert's. Left of 1 is faster.", 'font-size="15" font-weight="bold"'),
  ...Object.keys(ENGINES).flatMap((engine, i) => [
    mark(engine, 450 + 100 * i, 20 - 3 * (i - 1)),
    text(460 + 100 * i, 24, LABELS[engine] ?? engine),
  ]),
  ...TICKS.flatMap((tick) => [
    line(xOf(tick), TOP, xOf(tick), y + 6, tick === 1 ? '#555' : '#ddd'),
    ...[TOP - 8, y + 22].map((at) => text(xOf(tick), at, String(tick), 'text-anchor="middle"')),
  ]),
  ...rows,
  '</svg>\n',
]
writeFileSync(new URL('../docs/performance.svg', import.meta.url), svg.join('\n'))
