// npm run bench -- [queries] [large] [filters] [relations] [zones] [shapes] [scale]
import { execFileSync } from 'node:child_process'
import { cpus } from 'node:os'

const chosen = process.argv.slice(2)
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`)
// A process for each part, so that one's heap and optimized code do not affect the next.
for (const part of chosen.length > 0
  ? chosen
  : ['queries', 'large', 'filters', 'relations', 'zones', 'shapes', 'scale']) {
  execFileSync(process.execPath, ['--expose-gc', `${part}.js`], { stdio: 'inherit' })
}
