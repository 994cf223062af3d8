// Builds the static site in dist/. The library, Kysely, PGlite and esbuild are those of the repository's root.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, context } from 'esbuild'

const here = (...path) => join(fileURLToPath(new URL('.', import.meta.url)), ...path)
const DIST = here('dist')

/** The first line of each is a comment with its title. */
export const examples = readdirSync(here('examples'))
  .sort()
  .map((file) => {
    const [, title, source] = /^\/\/ (.*?)\r?\n(.*)/s.exec(readFileSync(here('examples', file), 'utf8'))
    return { title, source: source.replaceAll('\r', '') }
  })

async function buildSite() {
  rmSync(DIST, { recursive: true, force: true })
  cpSync(here('static'), DIST, { recursive: true })
  for (const file of ['pglite.wasm', 'initdb.wasm', 'pglite.data'])
    cpSync(here('../node_modules/@electric-sql/pglite/dist', file), join(DIST, file))
  await build({
    entryPoints: { page: here('page/main.ts'), runner: here('runner/main.ts') },
    outdir: DIST,
    bundle: true,
    minify: true,
    target: 'es2022',
    define: {
      EXAMPLES: JSON.stringify(examples),
      // PGlite works out the addresses of its files even when it is handed them.
      'import.meta.url': '"file:///"',
    },
    // PGlite imports these only on Node.
    external: ['node:*'],
  })
}

/** Without a port, it takes the first free one from 8000. */
export async function serve(port) {
  await buildSite()
  const server = await context({})
  const address = await server.serve({ host: '127.0.0.1', port, servedir: DIST })
  return { url: `http://127.0.0.1:${address.port}/`, close: () => server.dispose() }
}
