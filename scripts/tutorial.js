// Follows docs/tutorial.md as a reader does. A block that names a file replaces or patches it, and a text block is
// what `main.ts` prints at that point.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

export const TUTORIAL = 'docs/tutorial.md'
const BLOCK = /^```(\w+) ?(\S*)\n(.*?)^```/gms

/** The commands that the tutorial starts with, each as a list of words. */
export function setupCommands() {
  const [, commands] = /^```sh\n(.*?)\n```/ms.exec(readFileSync(TUTORIAL, 'utf8'))
  return commands.split('\n').map((command) => command.split(' '))
}

function patched(text, diff) {
  const without = (sign) => diff.replace(new RegExp(`^[${sign}].*\n`, 'gm'), '').replace(/^./gm, '')
  const parts = text.split(without('+'))
  if (parts.length !== 2) throw new Error(`This change fits ${parts.length - 1} places:\n${diff}`)
  return parts.join(without('-'))
}

function outputOf(folder, env, mustFail) {
  const options = { cwd: folder, env, encoding: 'utf8' }
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', 'tsx', 'main.ts'], options)
  const refusal = /^TranslationError.*?\n(?= {4}at )/ms.exec(stderr)?.[0]
  if (mustFail ? !refusal : status !== 0 || stderr) throw new Error(`${folder} exited with ${status}:\n${stderr}`)
  return mustFail ? refusal : stdout
}

/** Gives the page with the output that it really has. Each run's files stay in a folder of their own, for `tsc`. */
export function followTutorial(folder, env = process.env) {
  const files = {}
  let runs = 0
  return readFileSync(TUTORIAL, 'utf8').replace(BLOCK, (block, language, label, content) => {
    if (language === 'ts') files[label] = content
    if (language === 'diff') files[label] = patched(files[label], content)
    if (language !== 'text') return block

    const step = join(folder, `run-${++runs}`)
    mkdirSync(step, { recursive: true })
    for (const [name, text] of Object.entries(files)) writeFileSync(join(step, name), text)
    const output = outputOf(step, { ...env, FORCE_COLOR: '0' }, label === 'error')
    return `${block.slice(0, block.indexOf('\n'))}\n${output}\`\`\``
  })
}
