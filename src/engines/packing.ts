import { isNullLiteral } from '../translate/ir/expr.js'
import { joined, type Operand, parenthesized, quoted, type Sql } from './sql.js'

// JSON is built as text. So no limit on a function's arguments applies, and a nested list is never parsed again.

/** The pieces of an array's text, where constant neighbours are one piece. */
export function arrayPieces(members: readonly Operand[]): Sql[] {
  const pieces: (Sql | string)[] = ['[']
  const append = (piece: Sql | string): void => {
    if (typeof piece === 'string' && typeof pieces.at(-1) === 'string') pieces.push(`${pieces.pop()}${piece}`)
    else pieces.push(piece)
  }
  const appendAll = (all: readonly Operand[]): void => {
    for (const [i, member] of all.entries()) {
      if (i > 0) append(',')
      if (member.expr.op === 'pack') {
        append('[')
        appendAll(member.operands)
        append(']')
      } else append(isPackedNull(member) ? 'null' : member)
    }
  }
  appendAll(members)
  append(']')
  return pieces.map((piece) => (typeof piece === 'string' ? quoted(piece) : piece))
}

function isPackedNull({ expr }: Operand): boolean {
  return expr.op === 'packValue' && expr.args.every(isNullLiteral)
}

export const piped = (...pieces: readonly Sql[]): Sql => joined(pieces.map(parenthesized), ' || ')
