import { fileURLToPath } from 'node:url'
import base from '../../vitest.config.js'

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url))
const isBare = /^(d1|libsql|no-math)$/.test(process.env.TEST_BUILD)

export default {
  ...base,
  root: pathOf('../..'),
  test: {
    ...base.test,
    passWithNoTests: true,
    setupFiles: isBare ? [pathOf('ascii-case.ts')] : [],
    env: { ...base.test.env, TEST_SERVERS: pathOf('servers.ts') },
  },
}
