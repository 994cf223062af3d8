import fc from 'fast-check'
import { EntityPlugin, entity, mysqlEngine, postgresEngine, sqliteEngine, TranslationError } from 'kysely-computed'
import { expect, test } from 'vitest'
import { SAMPLE_COLUMNS } from '../support/oracle.js'
import { form, pick } from './forms.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

const NAMES = [
  ...Object.getOwnPropertyNames(String.prototype),
  ...Object.getOwnPropertyNames(Array.prototype),
  ...Object.getOwnPropertyNames(Math),
  'toFixed',
  'getTime',
  'has',
  'get',
  'size',
  'call',
  'apply',
  'prototype',
  '__proto__',
  'caller',
  'now',
  'UTC',
  'parent',
  'children',
  's',
  'method',
]
const LEAVES =
  `r r r.s r.s r.ns r.i r.i r.nx r.b r.nd r.d r.parent r.children v v this 0 1 (-1) 1e999 1e9 0.5 2n '' 'a' '\\ud800' null undefined NaN true /a/ [] [1,2] ({}) Math Date Set String Number Boolean Symbol globalThis arguments OUTER OUTER.list OUTER.map OUTER.fn OUTER.date OUTER.symbol OUTER.trap OUTER.Class`.split(
    ' ',
  )

const { statement } = fc.letrec((tie) => {
  const [e, s, pattern] = ['expression', 'statement', 'pattern'].map(tie)
  const nested = (leaf, ...options) =>
    fc.oneof(
      { maxDepth: 4, depthIdentifier: 'source', withCrossShrink: true },
      { weight: Math.ceil(options.length / 2), arbitrary: leaf },
      ...options,
    )
  const name = pick(...NAMES)
  const args = fc.array(fc.oneof(e, e, e, form`...${e}`), { maxLength: 3 }).map(String)
  const call = form`(${e})${pick('.', '.', '?.')}${name}(${args})`
  return {
    pattern: pick('v', 'v', '{ s: v }', '[v]', '[v = 1, ...w]', '{ length: v = 2 }', '{ ...v }', '[[v]]'),
    expression: nested(
      pick(...LEAVES),
      ...[call, call, call, call],
      form`(${e} ${pick(...'+ - * / % ** < >= == != === !== && || ?? , & >>> in instanceof'.split(' '))} ${e})`,
      form`(${pick('-', '+', '!', '~', 'typeof ', 'void ', 'delete ')}(${e}).${name})`,
      form`(${pick('-', '!', 'typeof ')}${e})`,
      form`(${e} ? ${e} : ${e})`,
      form`(${e})${pick('', '?.')}[${e}]`,
      form`(${e})${pick('', '?.')}(${args})`,
      form`new (${e})(${args})`,
      form`[${args}]`,
      form`({ a: ${e}, [${e}]: ${e} })`,
      form`\`\${${e}}\``,
      form`(${e})\`a\``,
      form`((${pattern}) => ${e})`,
      form`(${pick('', 'async ')}function${pick('', '*', ' v')}(${pattern}) { ${s} })`,
      form`(${pick('v', '[v]', '{ v }', 'r.s')} = ${e})`,
      form`(v ${pick('+=', '||=', '**=', '|=')} ${e})`,
      pick('v++', '--r.i', 'class {}', 'new.target', '[,]').map((text) => `(${text})`),
    ),
    statement: nested(
      form`return ${e};`,
      form`${s} ${s}`,
      form`{ ${pick('let', 'const')} ${pattern} = ${e}; { ${s} } }`,
      form`if (${e}) { ${s} } else { ${s} }`,
      form`switch (${e}) { case ${e}: ${s} default: break; case ${e}: }`,
      form`${e};`,
      form`throw ${e};`,
      form`${pick('while (0)', 'for (const w of [])', 'with (r)', 'try {} finally')} { ${s} }`,
    ),
  }
})

const OUTER = {
  list: [1, 'a', null, [2]],
  map: new Map([
    [{}, 1],
    ['a', new Date(0)],
  ]),
  fn: (a, b) => a ?? b,
  date: new Date(Number.NaN),
  symbol: Symbol('s'),
  Class: class {},
  get trap() {
    throw new Error('an outer getter throws')
  },
}
const uses = new Function('OUTER', 'return () => [OUTER]')(OUTER)

test('any JavaScript is translated, or refused with a TranslationError', { timeout: FUZZ_TIMEOUT }, () => {
  const count = { translated: 0, refused: 0 }
  const engines = [sqliteEngine(), postgresEngine(), mysqlEngine()]
  const property = fc.property(statement, fc.constantFrom(0, 1, 2), (body, engine) => {
    class Sample {
      method(n) {
        return n
      }
    }
    const relations = { parent: { one: () => Sample, by: 'ni' }, children: { many: () => Sample, by: 'ni' } }
    const value = new Function('r', `var v; ${body}`)
    const samples = entity(Sample, {
      table: 'sample',
      key: 'id',
      columns: SAMPLE_COLUMNS,
      computed: { value },
      relations,
      uses,
    })
    try {
      new EntityPlugin({ engine: engines[engine], entities: [samples] }).explain(samples, 'value')
      count.translated++
    } catch (error) {
      if (!(error instanceof TranslationError)) throw error
      count.refused++
    }
  })
  fc.assert(property, { ...fuzzSettings(5000), includeErrorInReport: true })
  if (process.env.FUZZ_RUNS) console.log({ seed: fuzzSettings(0).seed, ...count })
  expect(Math.min(count.translated, count.refused)).toBeGreaterThan((count.translated + count.refused) / 10)
})
