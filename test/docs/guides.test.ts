// After a change to the SQL, `npx vitest run test/docs/guides test/docs/tutorial -u` rewrites what the pages print.
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { STATUS_CODES } from 'node:http'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { openDatabase } from '../../examples/database.js'
import { createService } from '../../examples/service.js'
import { GUIDES } from '../support/snippets.js'
import { layOutJson, layOutSql } from './layout.js'
import { listen } from './listen.js'

const BLOCK = /^```(\w+) ?(\S*)\n(.*?)^```/gms
const ORIGIN = 'http://127.0.0.1:3000'
const unindent = (code) => code.replace(/^ +/gm, '')

function requestOf(curl) {
  const { values, positionals } = parseArgs({
    args: [...curl.matchAll(/'([^']*)'|[^\s\\]+/g)].map(([word, quoted]) => quoted ?? word),
    options: { X: { type: 'string' }, H: { type: 'string', multiple: true }, d: { type: 'string' } },
    allowPositionals: true,
  })
  expect(positionals).toEqual(['curl', expect.stringContaining(`${ORIGIN}/`)])
  const headers = values.H?.map((header) => header.split(': '))
  return [positionals[1].slice(ORIGIN.length), { method: values.X, headers, body: values.d }]
}

/** Starts the service on a new database. The function that it gives runs a command, and gives its blocks by language. */
async function startService() {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-03-02T12:00Z') })
  const sent = []
  const db = await openDatabase(':memory:', ({ query }) => void sent.push(query))
  const { call, close } = await listen(createService(db))
  onTestFinished(() => {
    vi.useRealTimers()
    close()
    return db.destroy()
  })
  return async (command) => {
    if (command.startsWith('npx tsx --test ')) return { text: runTests(command.trim().split(' ').slice(2)) }
    sent.length = 0
    const { status, body } = await call(...requestOf(command))
    const statements = sent.map(({ sql, parameters }) => `${layOutSql(sql)}\n-- ${JSON.stringify(parameters)}`)
    return { sql: statements.join('\n\n'), jsonc: `// ${status} ${STATUS_CODES[status]}\n${layOutJson(body)}` }
  }
}

function runTests(args) {
  const { status, stdout } = spawnSync('node_modules/.bin/tsx', ['--test-reporter=spec', ...args], { encoding: 'utf8' })
  expect(status, stdout).toBe(0)
  return stdout.match(/(?<!\S)✔ .*(?= \()/g).join('\n')
}

describe.each(GUIDES.filter((page) => !page.endsWith('README.md')))('%s', (page) => {
  const text = readFileSync(page, 'utf8')
  const blocks = [...text.matchAll(BLOCK)]

  test("has the service's code", () => {
    const excerpts = blocks.filter(([, , file]) => file)
    expect(excerpts).not.toEqual([])
    for (const [, , file, code] of excerpts) expect(unindent(readFileSync(file, 'utf8'))).toContain(unindent(code))
  })

  test('prints the SQL and the results that its commands give', async () => {
    const run = await startService()
    const actual = []
    let outcome = {}
    for (const [block, language, , content] of blocks) {
      if (language === 'sh') outcome = await run(content)
      if (language === 'sh' || language === 'ts') actual.push(block)
      else {
        expect(outcome, 'the command before this block').toHaveProperty(language)
        actual.push(`\`\`\`${language}\n${outcome[language]}\n\`\`\``)
      }
    }
    await expect(text.replace(BLOCK, () => actual.shift())).toMatchFileSnapshot(resolve(page))
  })
})
