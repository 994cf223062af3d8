import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import ts from 'typescript'
import { afterAll, expect, test } from 'vitest'

const WORK = '.tmp/messages'
afterAll(() => rmSync(WORK, { recursive: true, force: true }))

/** What the compiler prints for each set of options to `entity`, under a tsconfig with these settings. */
function messages(compilerOptions, cases) {
  const start = `import { entity } from 'kysely-computed'
    class Person { id!: number; nick!: string | null; seenAt!: Date | null; get full() { return this.nick } }
    const base = { table: 'person', key: 'id', columns: { id: 'integer' } } as const\n`
  mkdirSync(WORK, { recursive: true })
  const files = cases.map((options, i) => {
    writeFileSync(`${WORK}/${i}.ts`, `${start}entity(Person, { ...base, ${options} })`)
    return `${WORK}/${i}.ts`
  })
  const config = { extends: './tsconfig.json', compilerOptions, files, include: [] }
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd())
  const program = ts.createProgram(fileNames, options)
  return fileNames.map((file) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(file))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))
      .join('\n'),
  )
}

const LOOSE = { strict: false, noUncheckedIndexedAccess: false }

test.each([
  ['with', {}],
  ['without', LOOSE],
])('%s strict, a misspelt getter is called so', (_, settings) => {
  const printed = messages(settings, [
    "computed: { ful: 'getter' }",
    "computed: { full: 'getter', ful: 'getter' }",
    "computed: { full: (person) => person.nick, ful: 'getter' }",
    'computed: { ful: { lazy: true } }',
    'computed: { ful: { sql: false } }',
  ])
  for (const message of printed) {
    expect(message.split('\n')[0]).toMatch(/the class has no getter of this name.*ful/)
    expect(message.split('\n')[0]).not.toMatch(/type '(undefined|never)'/)
  }
})

test('without strictNullChecks, a column may be declared nullable or not', () => {
  const [wrong, misspelt, ...right] = messages(LOOSE, [
    "columns: { id: 'integer', nick: 'integer?' }",
    "columns: { id: 'integer', nick: 'texxt?' }",
    "columns: { id: 'integer', nick: 'text?', seenAt: { type: 'timestamp', stored: 'sql', nullable: true } }",
    "columns: { id: 'integer', nick: 'text', seenAt: 'timestamp' }",
    "columns: { id: 'integer', seenAt: { type: 'integer', nullable: true, from: (n) => new Date(n), to: (d) => d.getTime() } }",
    "computed: { full: { type: 'text?', sql: (_, ref) => ref('nick') } }",
  ])
  expect(right).toEqual(['', '', '', ''])
  expect(wrong).toMatch(/"integer\?"' is not assignable/)
  expect(wrong).not.toContain('Did you mean')
  expect(misspelt).toContain(`Did you mean '"text?"'`)
})
