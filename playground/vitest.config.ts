import { fileURLToPath } from 'node:url'

export default {
  // The launcher is in platforms/, whose packages need not be installed.
  resolve: { alias: { 'playwright-core': fileURLToPath(new URL('node_modules/playwright-core', import.meta.url)) } },
  test: { include: ['test/*.test.ts'], testTimeout: 90_000, hookTimeout: 90_000 },
}
