// Builds ES modules, and CommonJS for loaders that cannot require() them, such as Jest's.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync, writeFileSync } from 'node:fs'

const tsc = (...options) =>
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', ...options], {
    stdio: 'inherit',
  })

rmSync('dist', { recursive: true, force: true })
tsc()
tsc('--module', 'commonjs', '--moduleResolution', 'node10', '--esModuleInterop', '--outDir', 'dist/cjs')
rmSync('dist/cjs/cli', { recursive: true })
chmodSync('dist/esm/cli/main.js', 0o755)
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n')
