const { FUZZ_RUNS, FUZZ_SEED } = process.env

/** Seeded and short, unless the environment asks for more. */
export function fuzzSettings(runs) {
  return { seed: Number(FUZZ_SEED ?? 20_261_220), numRuns: Number(FUZZ_RUNS ?? runs) }
}

export const FUZZ_TIMEOUT = FUZZ_RUNS ? 0 : 120_000
