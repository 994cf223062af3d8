import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))

// Only because the fixture and the packages lie outside this folder. The library needs no setting.
export default { turbopack: { root }, outputFileTracingRoot: root }
