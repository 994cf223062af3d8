// Source text of a schema with `count` entities, each with five columns and five computed properties.

const each = (count, fn) => Array.from({ length: count }, (_, i) => fn(i))

function classSource(i, typed, adultAge = i + 1) {
  const fields = typed ? `id!: number; first${i}!: string; last!: string; nick!: string | null; age!: number` : ''
  return `class Thing${i} { ${fields}
    get fullName() { return \`\${this.first${i}} \${this.last}\` }
    get label() { return this.nick ?? this.fullName }
    get isAdult() { return this.age >= ${adultAge} }
    get group() { if (this.age < ${adultAge}) return 'young'; return this.age < 9999 ? 'grown' : 'old' }
    get initial() { return this.first${i}.slice(0, 1).toUpperCase() }
  }`
}

const entitySource = (i) => `const things${i} = entity(Thing${i}, {
  table: 'thing${i}', key: 'id', generated: ['id'],
  columns: { id: 'integer', first${i}: 'text', last: 'text', nick: 'text?', age: 'integer' },
  computed: { fullName: 'getter', label: 'getter', isAdult: 'getter', group: 'getter', initial: 'getter' },
})`

const tableSource = (i) => `interface Table${i} {
  id: Generated<number>; first${i}: string; last: string; nick: string | null; age: number
  fullName: GeneratedAlways<string>; label: GeneratedAlways<string>; isAdult: GeneratedAlways<boolean>
  group: GeneratedAlways<'young' | 'grown' | 'old'>; initial: GeneratedAlways<string>
}`

const querySource = (i) => `export const rows${i}: Promise<{ id: number; label: string }[]> =
  db.selectFrom('thing${i}').select(['id', 'label']).where('isAdult', '=', true).orderBy('fullName').execute()`

/** With `hasOuterNames`, two of each entity's five getters read a constant of the module. */
export function javascriptSchema(count, hasOuterNames) {
  const classes = each(count, (i) =>
    hasOuterNames ? `const AGE${i} = ${i + 1}\n${classSource(i, false, `AGE${i}`)}` : classSource(i, false),
  ).join('\n')
  return `${classes}\nexport function declareAll(entity) {\n${each(count, entitySource).join('\n')}\nreturn [${each(count, (i) => `things${i}`)}] }`
}

/** What a bundler puts beside the entities. A function mentions each name, so that the module's scope has to keep it. */
export function bundledModules(names) {
  return each(
    names / 2,
    (i) => `const value${i} = ${i}; function read${i}() { return value${i} + read${i >> 1}.length }`,
  )
    .join('\n')
    .concat(names ? `\nglobalThis.bundled = () => [${each(names / 2, (i) => `read${i}`)}]` : '')
}

const baseSource = (i) => `thing${i}: {
  id: Generated<number>; first${i}: string; last: string; nick: string | null; age: Generated<number>; notes: string | null
}`

/** The same classes and one query on each table, typed by hand, by `Tables`, or by `Tables` over a generated type. */
export function typescriptSchema(count, way) {
  const base = way === 'overlay' ? `, { ${each(count, baseSource).join('; ')} }` : ''
  const schema =
    way === 'hand'
      ? [...each(count, tableSource), `interface Schema { ${each(count, (i) => `thing${i}: Table${i}`).join('; ')} }`]
      : [
          "import { entity, type Tables } from '../../dist/esm/index.js'",
          ...each(count, entitySource),
          `type Schema = Tables<[${each(count, (i) => `typeof things${i}`)}]${base}>`,
        ]
  return [
    "import type { Generated, GeneratedAlways, Kysely } from 'kysely'",
    ...each(count, (i) => classSource(i, true)),
    ...schema,
    'declare const db: Kysely<Schema>',
    ...each(count, querySource),
  ].join('\n')
}
