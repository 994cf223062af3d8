import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A folder outside the checkout, removed on exit. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'kysely-computed-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** Gives a function that runs a command in `cwd`, and throws if it fails. */
export function runnerIn(cwd, env = process.env) {
  return (command, ...args) => {
    console.log(`$ ${command} ${args.join(' ')}`)
    execFileSync(command, args, { cwd, env, stdio: 'inherit' })
  }
}
