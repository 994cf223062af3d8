import { type Expr, isLiteral, literal, operation } from '../ir/expr.js'
import { unsupported } from '../refusal.js'
import { toText } from '../values/coercion.js'
import { always, choose, known, NULL, scalar, type Value } from '../values/value.js'
import { checkUnambiguous, checkUnits, parsePattern } from './patterns.js'

export function regExpIn(value: Value | undefined): RegExp | undefined {
  const pattern = value && known(value)?.value
  return pattern instanceof RegExp ? pattern : undefined
}

function matches(text: Expr, regExp: RegExp): Expr {
  checkUnits(parsePattern(regExp), regExp.flags, false)
  return operation('matches', 'boolean', [text, literal(regExp.source), literal(regExp.flags.replace('g', ''))])
}

export function callRegExp(regExp: RegExp, name: string, text: Value): Value {
  if (regExp.global || regExp.sticky)
    unsupported(`${name}() of a regular expression that remembers its position,`, 'Remove the `g` or `y` flag.')
  return name === 'test'
    ? scalar(matches(toText(text), regExp))
    : unsupported(`${name}() of a regular expression`, 'Use test().')
}

/** `text.match(regExp)`, of which only the truth can be used. */
export function matchOf(text: Expr, regExp: RegExp): Value {
  return choose(
    matches(text, regExp),
    always({ kind: 'unread', what: 'a match', fix: 'Use split() or replace().' }),
    NULL,
  )
}

export function replaceMatches(text: Expr, regExp: RegExp, replacement: Value): Expr {
  const pattern = parsePattern(regExp)
  const inserted = replacement.length === 1 && replacement[0]?.atom.kind === 'scalar' ? toText(replacement) : undefined
  if (!inserted || !isLiteral(inserted) || /[$\\]/.test(String(inserted.data)))
    return unsupported('replacing a regular expression by anything but a constant text without $ or \\')
  checkUnambiguous(pattern)
  checkUnits(pattern, regExp.flags, !regExp.global || inserted.data !== '')
  const args = [text, literal(regExp.source), literal(regExp.flags), inserted]
  return operation('replaceMatches', 'text', args, { narrow: text.narrow && inserted.narrow })
}
