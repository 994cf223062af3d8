import { declarationOf } from '../model/columns/column.js'
import type { Column } from '../model/columns/column-type.js'
import { quote } from '../model/columns/column-type.js'
import type { Relation } from '../model/model.js'
import {
  docComment,
  fitting,
  indent,
  listProperty,
  namesProperty,
  objectProperty,
  propertyName,
} from './source-text.js'

export interface Field {
  readonly name: string
  readonly declaration: Column
  readonly isGenerated: boolean
  readonly comment: string | undefined
}

export interface RelationSource {
  readonly name: string
  readonly kind: Relation['kind']
  /** Of the other table. */
  readonly stem: string
  readonly isNullable: boolean
  readonly schema: string | undefined
  readonly by: readonly string[]
  readonly references?: readonly string[]
  readonly through?: {
    readonly table: string
    readonly to: readonly string[]
    readonly toReferences?: readonly string[]
  }
  readonly orderBy?: readonly string[]
}

export interface TableSource {
  /** As queries write it. */
  readonly table: string
  readonly schema: string
  /** Whether `table` includes the schema. */
  readonly isQualified: boolean
  /** The start of the names of its class and its description. */
  readonly stem: string
  readonly key: readonly string[]
  readonly notes: readonly string[]
  readonly fields: readonly Field[]
  readonly relations: readonly RelationSource[]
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
  return [...docComment(comment), ...unionField(name, types)]
}

function relationField({ name, kind, stem, isNullable }: RelationSource): string[] {
  return unionField(name, [`${stem}Row${kind === 'many' ? '[]' : ''}`, ...(isNullable ? ['null'] : [])])
}

function unionField(name: string, types: readonly string[]): string[] {
  const start = `${propertyName(name)}!:`
  const broken = (): string[] =>
    types.length > 1 ? [start, ...indent(types.map((each) => `| ${each}`))] : [`${start} ${types[0]}`]
  return fitting(1, `${start} ${types.join(' | ')}`, broken)
}

/** A computed name would otherwise continue the line before. */
function withSemicolons(lines: readonly string[]): string[] {
  const nextCode = (i: number): string => lines.slice(i + 1).find((line) => !line.startsWith('/**')) ?? ''
  return lines.map((line, i) => (!line.startsWith('/**') && nextCode(i).startsWith('[') ? `${line};` : line))
}

function columnLines({ name, declaration }: Field): string[] {
  const { declared, values, scale, stored, printed, nullable } = declaration
  const start = `${propertyName(name)}:`
  const line = `${start} ${declarationOf(declaration)},`
  if (!values && scale === undefined && !stored && !printed) return [line]
  const single = printed ? 'printed: true,' : stored ? `stored: '${stored}',` : `scale: ${scale},`
  const option = values ? listProperty(3, 'values', values) : [single]
  return fitting(2, line, () => [
    `${start} {`,
    ...indent([`type: '${declared}',`, ...option, ...(nullable ? ['nullable: true,'] : [])]),
    '},',
  ])
}

function relationLines({ name, kind, stem, schema, by, references, through, orderBy }: RelationSource): string[] {
  const target = `${stem}Row as never,`
  return objectProperty(name, [
    ...fitting(3, `${kind}: () => ${target}`, () => [`${kind}: () =>`, ...indent([target])]),
    ...(schema === undefined ? [] : [`schema: ${quote(schema)},`]),
    ...(through
      ? objectProperty('through', [
          `table: ${quote(through.table)},`,
          ...namesProperty(4, 'by', by),
          ...namesProperty(4, 'to', through.to),
          ...namesProperty(4, 'toReferences', through.toReferences),
        ])
      : namesProperty(3, 'by', by)),
    ...namesProperty(3, 'references', references),
    ...namesProperty(3, 'orderBy', orderBy),
  ])
}

function tableLines({ table, stem, key, notes, fields, relations }: TableSource): string[] {
  const generated = fields.filter(({ isGenerated }) => isGenerated).map(({ name }) => name)
  return [
    ...notes.map((note) => `// ${note.replace(/\s+/g, ' ')}`),
    `export class ${stem}Row {`,
    ...indent(withSemicolons([...fields.flatMap(fieldLines), ...relations.flatMap(relationField)])),
    '}',
    '',
    `export const ${stem.replace(/^./u, (first) => first.toLowerCase())}Table = {`,
    ...indent([
      `table: ${quote(table)},`,
      ...namesProperty(1, 'key', key),
      ...(generated.length > 0 ? listProperty(1, 'generated', generated) : []),
      ...objectProperty('columns', fields.flatMap(columnLines)),
      ...(relations.length > 0 ? objectProperty('relations', relations.flatMap(relationLines)) : []),
    ]),
    '} as const',
  ]
}

export function fileSource(tables: readonly TableSource[]): string {
  const header = ['// Written by `kysely-computed generate`. Extend these classes in another file.']
  if (tables.some(({ relations }) => relations.length > 0))
    header.push("// `as never` lets a subclass narrow a relation's field to another subclass.")
  return `${[header, ...tables.map(tableLines)].map((lines) => lines.join('\n')).join('\n\n')}\n`
}
