import { declarationBehind, isLiteral } from '../../translate/ir/expr.js'
import { unsupported } from '../../translate/refusal.js'
import type { SomeOperations, Template } from '../engine.js'
import { type Operand, q } from '../sql.js'
import { BUILT_IN } from './operations.js'

// Some of our SQL marks a text with bytes that UTF-8 lacks, or goes by the order of its bytes. Neither works in UTF-16.

const refused = (what: string) => (): never =>
  unsupported(
    `${what}, in a database that is encoded in UTF-16,`,
    'Convert the database to UTF-8, or use the `sql` option.',
  )

function isAscii({ expr }: Operand): boolean {
  return isLiteral(expr) ? !/[^\0-\x7f]/.test(String(expr.data)) : !!declarationBehind(expr)?.narrow
}

const ordering =
  (operator: '<' | '<=' | '>' | '>='): Template =>
  (a, b) =>
    a.expr.type !== 'text' || (isAscii(a) && isAscii(b))
      ? BUILT_IN[operator](a, b)
      : refused(`\`${operator}\` on text`)()

export function inUtf16(hasFunctions: boolean, isLittleEndian: boolean): SomeOperations {
  return {
    endsWith: (text, part) => q`substr(${text}, -length(${part}), length(${part})) = ${part} collate binary`,
    split: refused('split()'),
    byCodeUnit: isLittleEndian ? refused('ordering rows by a text') : (text) => q`${text} collate binary`,
    ...(isLittleEndian && { '<': ordering('<'), '<=': ordering('<='), '>': ordering('>'), '>=': ordering('>=') }),
    ...(!hasFunctions && { length: refused('length'), units: refused('slicing'), indexOf: refused('indexOf()') }),
  }
}
