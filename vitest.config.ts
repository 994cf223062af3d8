import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  resolve: { alias: { 'kysely-computed': fileURLToPath(new URL('src/index.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts'],
    // One process, so that PGlite starts once.
    fileParallelism: false,
    isolate: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Far from UTC and not a whole hour, so that any reliance on local time shows.
    env: { TZ: 'Asia/Kathmandu' },
  },
})
