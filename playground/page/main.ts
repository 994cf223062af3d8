import type { Problem } from '../messages.js'
import { Editor } from './editor.js'
import { fragmentFor, sourceIn } from './link.js'
import { byId, clearOutput, showProblem, showSql, showTable } from './output.js'
import { Sandbox } from './sandbox.js'

/** The build fills this in from examples/. */
declare const EXAMPLES: readonly { readonly title: string; readonly source: string }[]

const EDITED = 'Edited since the last run.'

const picker = byId<HTMLSelectElement>('examples')
const stopButton = byId<HTMLButtonElement>('stop')
const editor = new Editor(byId('editor'), { change: noteChange, run })
/** It serves one run after another, since PGlite takes seconds to start. */
let sandbox: Sandbox | undefined
let isRunning = false
let pendingAddress: number | undefined

function setStatus(text: string, running = false): void {
  byId('status').textContent = text
  isRunning = running
  byId('output').ariaBusy = String(running)
  // A timer can keep the code going after its run.
  stopButton.disabled = !sandbox
}

function stop(status: string): void {
  sandbox?.close()
  sandbox = undefined
  setStatus(status)
}

function noteChange(): void {
  const { source } = editor
  picker.selectedIndex = EXAMPLES.findIndex((example) => example.source === source) + 1
  const address = source === EXAMPLES[0]?.source ? location.pathname : fragmentFor(source)
  // Browsers drop changes of the address that come too fast.
  clearTimeout(pendingAddress)
  pendingAddress = window.setTimeout(() => history.replaceState(null, '', address), 200)
  if (!isRunning && byId('output').querySelector('.problem, table')) setStatus(EDITED)
}

async function run(): Promise<void> {
  if (isRunning) stop('')
  const { source } = editor
  const problems: Problem[] = []
  clearOutput()
  editor.underline([])
  sandbox ??= new Sandbox()
  setStatus('Running…', true)
  try {
    await sandbox.run(source, (report) => {
      if (report.kind === 'progress') setStatus(report.text, true)
      if (report.kind === 'sql') showSql(report.engine, report.sql, report.parameters)
      if (report.kind === 'table') showTable(report.table)
      if (report.kind === 'problem') {
        problems.push(report.problem)
        showProblem(report.problem)
        if (editor.source === source) editor.underline(problems)
      }
    })
    const outcome = problems.length ? `${problems.length} ${problems.length > 1 ? 'problems' : 'problem'}.` : 'Done.'
    setStatus(editor.source === source ? outcome : EDITED)
  } catch (error) {
    showProblem({ message: `The playground's files did not load. Check that its server still runs.\n${error}` })
    stop('Not run.')
  }
}

function openExample(index: number): void {
  editor.source = EXAMPLES[index]?.source ?? ''
  run()
}

function openAddress(): void {
  clearTimeout(pendingAddress)
  if (!location.hash) {
    openExample(0)
    return
  }
  const source = sourceIn(location.hash)
  clearOutput()
  if (source === undefined) {
    stop('This link is damaged. Ask for it again, or choose an example.')
    return
  }
  editor.source = source
  stop('This code came from a link. Read it, then press Run.')
}

picker.append(...EXAMPLES.map(({ title }) => new Option(title)))
picker.addEventListener('change', () => openExample(picker.selectedIndex - 1))
byId('run').addEventListener('click', run)
stopButton.addEventListener('click', () => stop('Stopped.'))
addEventListener('hashchange', openAddress)
openAddress()
