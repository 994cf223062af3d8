import { type Expr, FALSE, isLiteral, isNumeric, literal, operation, TRUE } from '../ir/expr.js'
import { and, compare, or } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Op } from '../ir/operations.js'
import { type Builtin, type Machine, type Method, type Methods, methods } from '../machine.js'
import { unsupported } from '../refusal.js'
import { add, isWhole, multiply, subtract } from '../values/arithmetic.js'
import { concat, EMPTY, extreme, MAX_POSITION, toPosition, toText, toTextOr, ZERO } from '../values/coercion.js'
import { choose, constant, isPrimitive, known, scalar, UNDEFINED, type Value, whenAny } from '../values/value.js'
import { matchOf, regExpIn, replaceMatches } from './regexps.js'

const ONE = literal(1)
const END = literal(MAX_POSITION)
/** V8's limit. Beyond it, repeat() and padding throw. */
const MAX_LENGTH = literal(2 ** 29 - 24)

export function lengthOf(text: Expr): Expr {
  if (isLiteral(text)) return literal((text.data as string).length)
  return operation(text.narrow ? 'characterCount' : 'length', 'integer', [text], { min: 0, max: MAX_POSITION })
}

const atLeastZero = (n: Expr): Expr => extreme('greatest', n, ZERO)

/** The units from `start` up to `end`, neither of which is negative. */
function cut(text: Expr, start: Expr, end: Expr): Expr {
  const toEnd = end.min >= MAX_POSITION
  if (toEnd && start.max === 0) return text
  // A surrogate pair goes with its first half, so up to position 1 characters and units count alike.
  const byCharacter = text.narrow || (start.max <= 1 && (toEnd || end.max <= 1))
  const args = toEnd ? [text, start] : [text, start, atLeastZero(subtract(end, start))]
  return operation(byCharacter ? 'characters' : 'units', 'text', args, { narrow: text.narrow })
}

export function dropCharacters(text: Expr, count: number): Expr {
  return count === 0 ? text : operation('characters', 'text', [text, literal(count)], { narrow: text.narrow })
}

/** A position that counts from the end when it is negative. */
function relative(text: Expr, position: Expr): Expr {
  return ifThenElse(compare('<', position, ZERO), atLeastZero(add(lengthOf(text), position)), atLeastZero(position))
}

function unitAt(text: Expr, position: Expr): Expr {
  return cut(text, atLeastZero(position), atLeastZero(add(position, ONE)))
}

function unitOrUndefined(text: Expr, position: Expr, valid: Expr): Value {
  const isInside = position.max === 0 ? compare('<>', text, EMPTY) : compare('<', position, lengthOf(text))
  return choose(and(valid, compare('>=', position, ZERO), isInside), scalar(unitAt(text, position)), UNDEFINED)
}

/** `text[index]` */
export function indexText(text: Expr, index: Expr): Value {
  if (!isNumeric(index.type)) unsupported('indexing a string by anything but a number')
  return unitOrUndefined(text, toPosition(scalar(index)), isWhole(index))
}

function simple(op: Op): Method<Expr> {
  return (text) => scalar(operation(op, 'text', [text], { narrow: text.narrow }))
}

function search(op: Op, range: (text: Expr, position: Value | undefined) => Expr): Method<Expr> {
  return (text, [part = UNDEFINED, position]) => {
    const wanted = toText(part)
    return scalar(
      isLiteral(wanted) && wanted.data === '' ? TRUE : operation(op, 'boolean', [range(text, position), wanted]),
    )
  }
}

const from = (text: Expr, position: Value | undefined): Expr => cut(text, atLeastZero(toPosition(position)), END)
const upTo = (text: Expr, position: Value | undefined): Expr => cut(text, ZERO, atLeastZero(toPosition(position, END)))

function repeated(text: Expr, count: Expr): Expr {
  return operation('repeat', 'text', [text, count], { narrow: text.narrow })
}

function pad(join: (text: Expr, padding: Expr) => Expr): Method<Expr> {
  return (text, [length, filler = UNDEFINED], machine) => {
    const fill = toTextOr(filler, ' ')
    const target = toPosition(length)
    const tooLong = compare('>', target, MAX_LENGTH)
    machine.raise(and(tooLong, compare('<>', fill, EMPTY)))
    const missing = ifThenElse(tooLong, ZERO, atLeastZero(subtract(target, lengthOf(text))))
    const padding = repeated(fill, missing)
    return scalar(join(text, lengthOf(fill).max <= 1 ? padding : cut(padding, ZERO, missing)))
  }
}

/** What a replacement puts in place of `match`, with JavaScript's `$` patterns applied. */
function replacementFor(text: Expr, match: Expr, replacement: Value, machine: Machine): Expr {
  const [first] = replacement
  if (replacement.length === 1 && first?.atom.kind === 'closure') {
    if (first.atom.node.params.length > 1) unsupported('a replacer that reads the position')
    const { value, throws } = machine.forEachRow({ filter: TRUE }, () => machine.call(replacement, [scalar(match)]))
    machine.raise(and(operation('includes', 'boolean', [text, match]), throws))
    // It is not called where there is no match, but SQL evaluates it all the same.
    return ifThenElse(throws, EMPTY, toText(value))
  }
  const inserted = toText(replacement)
  if (isLiteral(inserted)) {
    const pieces = (inserted.data as string).split(/(\$[$&`'])/)
    if (pieces.includes('$`') || pieces.includes("$'")) unsupported("the replacement pattern $` or $'")
    return concat(...pieces.map((piece) => (piece === '$&' ? match : literal(piece === '$$' ? '$' : piece))))
  }
  if (!mayHoldDollar(inserted)) return inserted
  return unsupported(
    'a replacement that is not constant, in which JavaScript would expand `$&`,',
    'Pass it as a function, which is taken literally: replace(search, () => text).',
  )
}

function mayHoldDollar(text: Expr): boolean {
  if (text.type !== 'text') return false
  if (isLiteral(text)) return `${text.data}`.includes('$')
  return text.args.length === 0 || text.op === 'ownSql' || text.size > 1000 || text.args.some(mayHoldDollar)
}

function replacing(
  replace: (text: Expr, match: Expr, replacement: Expr, machine: Machine) => Expr,
  needsGlobal = false,
): Method<Expr> {
  return (text, [pattern = UNDEFINED, replacement = UNDEFINED], machine) => {
    const regExp = regExpIn(pattern)
    if (regExp)
      return needsGlobal && !regExp.global ? machine.raise() : scalar(replaceMatches(text, regExp, replacement))
    const match = toText(pattern)
    return scalar(replace(text, match, replacementFor(text, match, replacement, machine), machine))
  }
}

function replaced(op: Op, text: Expr, match: Expr, replacement: Expr): Expr {
  return operation(op, 'text', [text, match, replacement], { narrow: text.narrow && replacement.narrow })
}

export const TEXT_METHODS: Methods<Expr> = methods<Expr>({
  toString: (text: Expr) => scalar(text),
  valueOf: (text: Expr) => scalar(text),
  toUpperCase: simple('upper'),
  toLowerCase: simple('lower'),
  trim: simple('trim'),
  trimStart: simple('trimStart'),
  trimLeft: simple('trimStart'),
  trimEnd: simple('trimEnd'),
  trimRight: simple('trimEnd'),
  includes: search('includes', from),
  startsWith: search('startsWith', from),
  endsWith: search('endsWith', upTo),
  concat: (text, parts) => scalar(concat(text, ...parts.map(toText))),
  padStart: pad((text, padding) => concat(padding, text)),
  padEnd: pad(concat),

  indexOf(text, [part = UNDEFINED, position]) {
    const start = extreme('least', atLeastZero(toPosition(position)), lengthOf(text))
    const index = operation('indexOf', 'integer', [cut(text, start, END), toText(part)], { min: -1, max: MAX_POSITION })
    return scalar(start.max === 0 ? index : ifThenElse(compare('<', index, ZERO), literal(-1), add(index, start)))
  },
  lastIndexOf(text, [part = UNDEFINED, position]) {
    if (position) unsupported('lastIndexOf() with a start position', 'Use slice() first.')
    const wanted = toText(part)
    const backwards = [text, wanted].map((each) =>
      isLiteral(each)
        ? literal([...String(each.data)].reverse().join(''))
        : operation('reverse', 'text', [each], { narrow: each.narrow }),
    )
    const fromEnd = operation('indexOf', 'integer', backwards, { min: -1, max: MAX_POSITION })
    return scalar(
      ifThenElse(
        compare('<', fromEnd, ZERO),
        literal(-1),
        subtract(subtract(lengthOf(text), fromEnd), lengthOf(wanted)),
      ),
    )
  },
  slice: (text, [start, end]) =>
    scalar(cut(text, relative(text, toPosition(start)), relative(text, toPosition(end, END)))),
  substring(text, [start, end]) {
    const [a, b] = [atLeastZero(toPosition(start)), atLeastZero(toPosition(end, END))]
    return scalar(cut(text, extreme('least', a, b), extreme('greatest', a, b)))
  },
  charAt: (text, [index]) => scalar(unitAt(text, toPosition(index))),
  at(text, [index]) {
    const position = toPosition(index)
    return unitOrUndefined(
      text,
      ifThenElse(compare('<', position, ZERO), add(lengthOf(text), position), position),
      TRUE,
    )
  },
  repeat(text, [times = UNDEFINED], machine) {
    const count = toPosition(times)
    // With a small count, only a text of megabytes could pass the limit.
    const tooLong = count.max <= 100 ? FALSE : compare('>', multiply(lengthOf(text), count), MAX_LENGTH)
    const isInfinite = whenAny(times, (atom) => atom.kind === 'constant' && atom.value === Infinity)
    machine.raise(or(compare('<', count, ZERO), tooLong, isInfinite))
    const isPointless = count.max <= 100 ? FALSE : or(tooLong, compare('=', text, EMPTY))
    return scalar(repeated(text, ifThenElse(isPointless, ZERO, atLeastZero(count))))
  },
  replace: replacing((text, match, replacement) =>
    ifThenElse(
      compare('=', match, EMPTY),
      concat(replacement, text),
      replaced('replaceFirst', text, match, replacement),
    ),
  ),
  replaceAll: replacing((text, match, replacement, machine) => {
    const removes = isLiteral(replacement) && replacement.data === ''
    if (!removes && !machine.knows(compare('<>', match, EMPTY))) {
      unsupported(
        'replaceAll() with a search text that may be empty',
        'Check it first: search ? text.replaceAll(search, …) : text.',
      )
    }
    return replaced('replaceAll', text, match, replacement)
  }, true),
  match: (text, [pattern]) => matchOf(text, regExpIn(pattern) ?? unsupported('match() with a text', 'Use includes().')),
})

/** Where the text and every argument are constant, JavaScript itself gives the answer. */
export function foldTextMethod(text: Expr, name: string, args: readonly Value[], machine: Machine): Value | undefined {
  const values = args.map((arg) => known(arg))
  if (!isLiteral(text) || !values.every((arg) => arg && isPrimitive(arg.value))) {
    return undefined
  }
  let result: unknown
  try {
    result = Reflect.apply(
      Reflect.get(String.prototype, name),
      text.data,
      values.map((arg) => arg?.value),
    )
  } catch {
    return machine.raise()
  }
  return constant(result)
}

export const TEXT_FUNCTIONS: readonly [unknown, Builtin][] = [
  [String, ([value]) => scalar(value ? toText(value) : EMPTY)],
]
