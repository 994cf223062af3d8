import { deepStrictEqual } from 'node:assert'

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

export function formatTime(ms) {
  const [value, unit] = ms >= 1 ? [ms, 'ms'] : ms >= 1e-3 ? [ms * 1e3, 'µs'] : [ms * 1e6, 'ns']
  return `${Number(value.toPrecision(3))} ${unit}`
}

export const verdict = (value, target) =>
  `target ${target.toFixed(2)}: ${Number(value.toFixed(2)) <= target ? 'met' : 'MISSED'}`

async function time(run, count, isAsync) {
  const start = performance.now()
  if (isAsync) for (let i = 0; i < count; i++) await run(i)
  else for (let i = 0; i < count; i++) run(i)
  return (performance.now() - start) / count
}

/**
 * Times contenders in interleaved rounds. The first is the baseline, and a ratio is the median of the rounds' ratios.
 * `check` turns a contender's result into a value that must equal `expected`, or else the baseline's.
 */
export async function compare(title, contenders, { check, expected, target, rounds = 61, roundMs = 25 }) {
  const entries = []
  for (const [name, run] of Object.entries(contenders)) {
    const first = run(0)
    const outcome = await check(await first, name)
    expected ??= outcome
    deepStrictEqual(outcome, expected, `${title}: ${name} gives a wrong result`)
    const isAsync = typeof first?.then === 'function'
    let count = 1
    for (const start = performance.now(); performance.now() - start < 400; ) {
      count = Math.max(1, Math.min(count * 4, Math.round(roundMs / (await time(run, count, isAsync)))))
    }
    entries.push({ name, run, isAsync, count, times: [] })
  }
  for (let round = 0; round < rounds; round++) {
    for (const entry of round % 2 ? entries.toReversed() : entries) {
      // So that no contender pays for the garbage of the one before.
      globalThis.gc({ type: 'minor' })
      entry.times.push(await time(entry.run, entry.count, entry.isAsync))
    }
  }

  console.log(`\n${title}`)
  for (const { name, times } of entries) {
    const ratio = median(times.map((each, round) => each / entries[0].times[round]))
    const note = name === 'kysely-computed' && target ? verdict(ratio, target) : ''
    console.log(`  ${name.padEnd(34)}${formatTime(median(times)).padStart(10)}${ratio.toFixed(2).padStart(8)}  ${note}`)
  }
}
