import { type Expr, isLiteral, operation } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { toText } from '../values/coercion.js'
import { arrayAt } from '../values/json.js'
import { always, isUndefined, known, UNDEFINED, type Value } from '../values/value.js'
import { sliceRows } from './ordered-rows.js'
import { regExpIn } from './regexps.js'

/** `text.split(separator, limit)`, as an array in SQL. */
export function split(
  text: Expr,
  [separator = UNDEFINED, limit = UNDEFINED]: readonly Value[],
  machine: Machine,
): Value {
  const by = regExpIn(separator) || separator.some(({ atom }) => isUndefined(atom)) ? undefined : toText(separator)
  if (!by || !isLiteral(by) || by.data === '')
    return unsupported(
      'split() by anything but a constant text that is not empty',
      "For a regular expression, replace it first: replace(/\\s+/g, ' ').split(' ').",
    )
  const count = known(limit)
  if (
    !count ||
    (count.value !== undefined &&
      !(Number.isInteger(count.value) && Number(count.value) >= 0 && Number(count.value) < 2 ** 31))
  )
    return unsupported('split() with a limit that is not a constant count', 'Use slice() afterwards.')
  const document = operation('split', 'json', [text, by])
  const pieces = arrayAt({ kind: 'json', document, path: [], shape: ['text'] }, 'text', machine)
  return count.value === undefined ? always(pieces) : sliceRows(pieces, UNDEFINED, limit)
}
