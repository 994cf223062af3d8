import { declarationOf } from '../model/columns/column.js'
import type { Column } from '../model/columns/column-type.js'
import { quote } from '../model/columns/column-type.js'
import { docComment, fitting, indent, listProperty, propertyName } from './source-text.js'

export interface Field {
  readonly name: string
  readonly declaration: Column
  readonly isGenerated: boolean
  readonly comment: string | undefined
}

export interface TableSource {
  /** As queries write it. */
  readonly table: string
  /** The start of the names of its class and its description. */
  readonly stem: string
  readonly key: readonly string[]
  readonly notes: readonly string[]
  readonly fields: readonly Field[]
}

const FIELD_TYPES: Readonly<Record<Column['type'], string>> = {
  text: 'string',
  integer: 'number',
  number: 'number',
  boolean: 'boolean',
  timestamp: 'Date',
  json: 'unknown',
  opaque: 'unknown',
}
const ARRAY_TYPES: Readonly<Record<string, string>> = { 'text[]': 'string[]', 'integer[]': 'number[]' }

function fieldLines({ name, declaration, comment }: Field): string[] {
  const { values, declared, type, nullable } = declaration
  const own = values?.map(quote) ?? [ARRAY_TYPES[declared] ?? FIELD_TYPES[type]]
  const types = nullable && own[0] !== 'unknown' ? [...own, 'null'] : own
  const start = `${propertyName(name)}!:`
  const broken = (): string[] =>
    types.length > 1 ? [start, ...indent(types.map((each) => `| ${each}`))] : [`${start} ${types[0]}`]
  return [...docComment(comment), ...fitting(1, `${start} ${types.join(' | ')}`, broken)]
}

/** A computed name would otherwise continue the line before. */
function withSemicolons(lines: readonly string[]): string[] {
  const nextCode = (i: number): string => lines.slice(i + 1).find((line) => !line.startsWith('/**')) ?? ''
  return lines.map((line, i) => (!line.startsWith('/**') && nextCode(i).startsWith('[') ? `${line};` : line))
}

function columnLines({ name, declaration }: Field): string[] {
  const { declared, values, scale, stored, nullable } = declaration
  const start = `${propertyName(name)}:`
  const line = `${start} ${declarationOf(declaration)},`
  if (!values && scale === undefined && !stored) return [line]
  const option = values ? listProperty(3, 'values', values) : [stored ? `stored: '${stored}',` : `scale: ${scale},`]
  return fitting(2, line, () => [
    `${start} {`,
    ...indent([`type: '${declared}',`, ...option, ...(nullable ? ['nullable: true,'] : [])]),
    '},',
  ])
}

function tableLines({ table, stem, key, notes, fields }: TableSource): string[] {
  const generated = fields.filter(({ isGenerated }) => isGenerated).map(({ name }) => name)
  const [only, second] = key
  return [
    ...notes.map((note) => `// ${note.replace(/\s+/g, ' ')}`),
    `export class ${stem}Row {`,
    ...indent(withSemicolons(fields.flatMap(fieldLines))),
    '}',
    '',
    `export const ${stem.replace(/^./u, (first) => first.toLowerCase())}Table = {`,
    ...indent([
      `table: ${quote(table)},`,
      ...(only !== undefined && second === undefined ? [`key: ${quote(only)},`] : listProperty(1, 'key', key)),
      ...(generated.length > 0 ? listProperty(1, 'generated', generated) : []),
      'columns: {',
      ...indent(fields.flatMap(columnLines)),
      '},',
    ]),
    '} as const',
  ]
}

export function fileSource(tables: readonly TableSource[]): string {
  const header = ['// Written by `kysely-computed generate`. Extend these classes in another file.']
  return `${[header, ...tables.map(tableLines)].map((lines) => lines.join('\n')).join('\n\n')}\n`
}
