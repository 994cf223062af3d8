import type { OperationNode } from 'kysely'
import type { SqlTemplate } from '../model/own-sql.js'
import type { Expr, Row } from '../translate/ir/expr.js'
import { type ExprType, operation } from '../translate/ir/expr.js'

/** SQL text with slots for what only a query knows. Fragments are shared, not copied. */
export interface Sql {
  readonly parts: readonly (string | Sql | Slot)[]
  /** Needs no parentheses as an operand. */
  readonly atomic: boolean
  /** Roughly, in characters. */
  readonly size: number
}

export type Slot =
  | { readonly slot: 'column'; readonly row: Row; readonly name: string }
  | {
      readonly slot: 'subquery'
      readonly row: Row
      readonly select: Sql
      readonly where: Sql
      readonly from?: Sql | undefined
      readonly tail?: Sql | undefined
      readonly joins?: readonly Join[] | undefined
    }
  | { readonly slot: 'alias'; readonly row: Row }
  | { readonly slot: 'ownSql'; readonly sql: SqlTemplate; readonly args: readonly Sql[] }
  | { readonly slot: 'argument'; readonly position: number }
  | { readonly slot: 'clock' }
  | { readonly slot: 'node'; readonly node: OperationNode }

/** A further table of a subquery. Without `from`, it is that of the row's entity. */
export interface Join {
  readonly row: Row
  readonly from: Sql | undefined
  readonly on: Sql
  readonly isOptional: boolean
}

/** An operation's argument: its SQL, and what is known about it. */
export interface Operand extends Sql {
  readonly expr: Expr
  /** A column as it is stored, without the engine's conversion. */
  readonly stored: Sql
  readonly operands: readonly Operand[]
}

export function word(text: string | number): Sql {
  const written = String(text)
  return { parts: [written], atomic: !/^-./.test(written), size: written.length }
}

export function slot(content: Slot, ...inner: readonly Sql[]): Sql {
  return {
    parts: [content],
    atomic: true,
    size: inner.reduce((size, part) => size + part.size, content.slot === 'argument' ? 1 : 20),
  }
}

export function node(content: OperationNode): Sql {
  return slot({ slot: 'node', node: content })
}

export function parenthesized(sql: Sql): Sql {
  return sql.atomic ? sql : { parts: ['(', sql, ')'], atomic: true, size: sql.size + 2 }
}

/** The parts with a separator between them, and no parentheses added. */
export function joined(parts: readonly Sql[], separator: string, atomic = false): Sql {
  return {
    parts: parts.flatMap((part, i) => (i === 0 ? [part] : [separator, part])),
    atomic,
    size: parts.reduce((size, part) => size + part.size + separator.length, 0),
  }
}

/** For use between parentheses that are already there. */
export function list(parts: readonly Sql[]): Sql {
  return joined(parts, ', ', true)
}

/** Counts each use of a shared fragment. */
export function countSubqueries(sql: Sql, counted = new Map<Sql, number>()): number {
  const inner = (part: Sql['parts'][number]): number => {
    if (typeof part === 'string') return 0
    if ('parts' in part) return countSubqueries(part, counted)
    if (part.slot === 'subquery') {
      const joined = part.joins?.flatMap(({ from, on }) => [from ?? '', on]) ?? []
      return 1 + total([part.select, part.where, part.from ?? '', part.tail ?? '', ...joined])
    }
    return part.slot === 'ownSql' ? total(part.args) : 0
  }
  const total = (parts: Sql['parts']): number => parts.reduce((sum: number, part) => sum + inner(part), 0)
  if (!counted.has(sql)) counted.set(sql, total(sql.parts))
  return counted.get(sql) as number
}

interface Layout {
  readonly atomic: boolean
  /** For each gap, whether the text around it already sets it apart. */
  readonly delimited: readonly boolean[]
  readonly size: number
}

const layouts = new WeakMap<TemplateStringsArray, Layout>()

function layoutOf(strings: TemplateStringsArray): Layout {
  let outline = strings.join('x').replace(/'[^']*'/g, '')
  for (let previous = ''; previous !== outline; ) [previous, outline] = [outline, outline.replace(/\([^()]*\)/g, '')]
  return {
    atomic: /^(\w*|case .* end)$/s.test(outline),
    delimited: strings.map(
      (before, i) =>
        /(\(|, |when |then |else )$/.test(before) &&
        /^([),]| (then|when|else|end|as|using)\b)/.test(strings[i + 1] ?? ''),
    ),
    size: strings.join('').length,
  }
}

/** Builds SQL from a template, and parenthesizes the operands that need it. */
export function q(strings: TemplateStringsArray, ...operands: readonly Sql[]): Sql {
  const layout = layouts.get(strings) ?? layoutOf(strings)
  layouts.set(strings, layout)
  const parts: (string | Sql)[] = [strings[0] as string]
  let { size } = layout
  for (const [i, operand] of operands.entries()) {
    parts.push(layout.delimited[i] ? operand : parenthesized(operand), strings[i + 1] as string)
    size += operand.size
  }
  return { parts, atomic: layout.atomic, size }
}

/** SQL of the query's own, as an operand of an engine's operation. */
export function operandOf(sql: Sql, type: ExprType): Operand {
  return { ...sql, expr: operation('foreign', type, []), stored: sql, operands: [] }
}

/** A column that a table function gives. */
export function field(alias: Sql, name: string): Sql {
  return joined([alias, word(name)], '.', true)
}

/** A column as it is stored. */
export function columnSlot({ row, data }: Expr): Sql {
  return slot({ slot: 'column', row: row as Row, name: String(data) })
}

export function quoted(text: string): Sql {
  return word(`'${text.replaceAll("'", "''")}'`)
}
