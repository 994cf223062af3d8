import type { Text } from '../../../engines/conditions.js'
import { emit, type FilterHint } from '../../../engines/emit.js'
import type { Dialect } from '../../../engines/engine.js'
import { bind, type Placement } from '../../../engines/render.js'
import { columnSlot, joined, parenthesized, q, type Sql } from '../../../engines/sql.js'
import type { Column } from '../../../model/columns/column-type.js'
import { isDay } from '../../../model/columns/dates.js'
import { type Constant, constantOf, type Known } from '../../../translate/ir/constants.js'
import { declarationBehind, type Expr, isLiteral, isNullLiteral, isNumeric, TRUE } from '../../../translate/ir/expr.js'
import { allOf, not } from '../../../translate/ir/logic.js'
import { hasValue } from '../../../translate/ir/nulls.js'
import { TRAITS } from '../../../translate/ir/operations.js'
import { contains, isSubquery } from '../../../translate/ir/subqueries.js'
import { midnightOf } from '../../../translate/values/numerals.js'
import type { Formula } from '../../catalog/formula.js'
import { inCalendar } from './calendar.js'
import { daysIn, instantsIn, numbersIn, textsIn } from './columns.js'
import { ALWAYS, ANYTHING, both, eitherOf, helpful, type Implied, NEVER, sqlOf, uncovered } from './implied.js'
import { inverseOf, wholeIn, widened } from './inverses.js'
import { throughRelation } from './relations.js'
import { byElement, byField, byOrder, byPart, byPrefix } from './searches.js'
import { anyOfNumbers, mayBeEqual, type Numbers, numbersBy, type Wanted } from './wanted.js'

/** What a derivation needs of the query around it. */
export interface Surroundings extends Known {
  readonly dialect: Dialect
  readonly formula: Pick<Formula, 'rules' | 'reads'>
  readonly placement: Pick<Placement, 'schema' | 'spell'>
  /** No other condition narrows the rows, so a subquery may as well lead the search. */
  readonly isAlone: boolean
  /** The test itself stays beside its condition. */
  readonly keepsTest?: boolean
}

/** Beyond these, deriving would take longer than it is likely to save. */
const MAX_SIZE = 2000
const MAX_BRANCHES = 16

/**
 * Works back from the values that a filter wants of an expression to a condition on stored columns, which every row
 * that passes the filter meets. Each step may be too wide, but never too narrow.
 */
export class Derivation {
  readonly #dialect: Dialect
  /** Whether an expression can be NULL where its columns are not. */
  readonly #isNullForSome: (expr: Expr) => boolean

  constructor(readonly around: Surroundings) {
    this.#dialect = around.dialect
    const { isNullForSome } = around.dialect.conditions
    this.#isNullForSome = isNullForSome ? contains(isNullForSome) : () => false
  }

  /** A subquery's filter, with what it implies before it. */
  readonly hint: FilterHint = (filter, exactly) => {
    const terms = (filter.op === 'and' ? filter.args : [filter]).map((term) => ({
      term,
      implied: this.of(term, { kind: 'truth', value: true }),
    }))
    const added = terms.filter(({ implied }) => implied.helps)
    if (added.length === 0) return exactly(filter)
    // No expression index holds a test of the clock.
    const readsClock = contains(({ op }) => op === 'clock')
    const kept = terms.filter(({ term, implied }) => !(implied.helps && implied.isWhole && readsClock(term)))
    return joined(
      [...added.map(({ implied }) => sqlOf(implied)), exactly(allOf(kept.map(({ term }) => term)))].map(parenthesized),
      ' and ',
    )
  }

  emit(expr: Expr): Sql {
    return emit(expr, { ...this.around.formula.rules, ...this.#dialect.expressions.careful?.changes }, this.hint)
  }

  of(expr: Expr, wanted: Wanted): Implied {
    const { op, args } = expr
    if (expr.size > MAX_SIZE) return ANYTHING
    if (isNullLiteral(expr)) return wanted.kind === 'null' ? ALWAYS : NEVER
    const constant = constantOf(expr, this.around)
    if (constant !== undefined) return matchConstant(constant, wanted)

    if (wanted.kind === 'null' && this.#isNullForSome(expr)) return ANYTHING
    if (op === 'column') return this.#column(expr, wanted)
    if (op === 'case') return this.#branches(args, wanted)
    if (op === 'coalesce') return this.#fallbacks(args, wanted)
    if (op === 'lookup') return this.#lookup(args, wanted)
    if (op === 'exists' && expr.row?.isElement && wanted.kind === 'truth' && wanted.value)
      return byElement(expr, (text) => this.#text(text), this.#dialect.conditions)
    if (isSubquery(expr)) return throughRelation(this, expr, wanted)
    const byCalendar = inCalendar(expr, wanted, this)
    if (byCalendar) return byCalendar
    switch (wanted.kind) {
      case 'truth':
        return this.#holds(wanted.value ? expr : not(expr))
      case 'texts':
        return op === 'jsonValue' && wanted.equality === 'exact'
          ? byField(expr, wanted.texts, this.#dialect.conditions)
          : ANYTHING
      case 'numbers':
        return this.#arithmetic(expr, wanted)
      case 'null':
      case 'not null': {
        // Only where its being NULL comes down to something simpler.
        const presence = hasValue(expr)
        const isCircular = presence.op === 'not' && presence.args[0]?.args[0] === expr
        return isCircular
          ? ANYTHING
          : uncovered(this.of(presence, { kind: 'truth', value: wanted.kind === 'not null' }), false)
      }
    }
    return ANYTHING
  }

  /** Where a condition that is neither a column, a choice nor a subquery is true. */
  #holds(condition: Expr): Implied {
    const { op, args } = condition
    const [a, b] = args as [Expr, Expr]
    const isTrue = (term: Expr): Implied => this.of(term, { kind: 'truth', value: true })
    if (this.#mayBeMisread(condition)) return { sql: this.emit(condition), isWhole: true, helps: false }
    switch (op) {
      case 'and':
        return both(args.map(isTrue))
      case 'or':
        return eitherOf(args.map(isTrue))
      case 'isNull':
        return this.of(a, { kind: 'null' })
      case 'not':
        if (a.op === 'isNull') return this.of(a.args[0] as Expr, { kind: 'not null' })
        return a.op === 'column' || TRAITS[a.op].isChoice || isSubquery(a)
          ? this.of(a, { kind: 'truth', value: false })
          : ANYTHING
      case 'in':
        return this.#equals(a, args.slice(1))
      case 'startsWith':
        return byPrefix(a, this.#text(b), this.#dialect.conditions)
      case 'includes':
      case 'endsWith':
        return byPart(condition, (text) => this.#text(text), this.#dialect.conditions)
    }
    if (!TRAITS[op].isComparison) return ANYTHING
    const isMirrored = constantOf(a, this.around) !== undefined
    const [subject, other] = isMirrored ? [b, a] : [a, b]
    const operator = isMirrored && op !== '<>' ? op.replace(/[<>]/, (sign) => (sign === '<' ? '>' : '<')) : op
    if (op === '=') return condition.ifNaN ? ANYTHING : this.#equals(subject, [other])
    const value = constantOf(other, this.around)
    if (typeof value === 'string') {
      const byText = byOrder(subject, operator, this.#text(other), this.#dialect.conditions)
      return byText.helps ? byText : this.#dayOrder(subject, operator, value)
    }
    // A count is never negative.
    const wanted =
      op === '<>' && subject.min >= 0 && value === 0
        ? numbersBy('>', 0, subject.type === 'integer')
        : numbersBy(operator, Number(value), subject.type === 'integer')
    return wanted && isNumeric(subject.type) ? this.of(subject, { ...wanted, orNaN: condition.ifNaN }) : ANYTHING
  }

  /** A column's own comparison with a constant that the engine may take for another implies only itself. */
  #mayBeMisread({ op, args }: Expr): boolean {
    const { misreadNumbers } = this.#dialect.conditions
    if (!misreadNumbers || !(TRAITS[op].isComparison || op === 'in')) return false
    const constants = args.map((arg) => constantOf(arg, this.around))
    return (
      args.some((arg) => arg.op === 'column') &&
      constants.some((constant) => typeof constant === 'number' && misreadNumbers.includes(constant))
    )
  }

  #text(expr: Expr): Text | undefined {
    const value = constantOf(expr, this.around)
    if (typeof value !== 'string') return undefined
    const isWritten = isLiteral(expr) && !this.around.formula.reads.outer.isBound
    return { value, write: isWritten ? this.#dialect.expressions.literal : (text) => bind(text, this.#dialect) }
  }

  #equals(subject: Expr, candidates: readonly Expr[]): Implied {
    if (subject.type === 'text') {
      const texts = candidates.map((candidate) => this.#text(candidate))
      return texts.every((text) => text !== undefined)
        ? this.of(subject, { kind: 'texts', texts, equality: 'exact' })
        : ANYTHING
    }
    const values = candidates.map((candidate) => constantOf(candidate, this.around))
    const [flag] = values
    if (typeof flag === 'boolean' && values.length === 1)
      return uncovered(this.of(subject, { kind: 'truth', value: flag }))
    const wanted =
      values.every((value) => typeof value === 'number') && anyOfNumbers(values, subject.type === 'integer')
    return wanted ? this.of(subject, wanted) : ANYTHING
  }

  /** Days sort as their texts do. The day itself is let through, since a zero day lies between it and its neighbour. */
  #dayOrder(subject: Expr, operator: string, day: string): Implied {
    const midnight = isDay(day) ? midnightOf(subject) : undefined
    const wanted = numbersBy(operator.replace(/^[<>]$/, '$&='), Date.parse(day), true)
    return midnight && wanted ? uncovered(this.of(midnight, wanted), false) : ANYTHING
  }

  #column(expr: Expr, wanted: Wanted): Implied {
    const column = columnSlot(expr)
    const declaration = declarationBehind(expr) as Column
    const plain = (sql: Sql): Implied => ({ sql, isWhole: true, helps: false })
    const { isFalse } = this.#dialect.conditions
    switch (wanted.kind) {
      case 'null':
        if (declaration.type === 'json') return ANYTHING
        // In a column that cannot be NULL, MySQL takes a zero date for one.
        return { sql: q`${column} is null`, isWhole: declaration.nullable, helps: false }
      case 'not null':
        return plain(q`${column} is not null`)
      case 'keys':
        return helpful({ sql: q`${column} in ${wanted.query}`, isWhole: true })
      case 'truth':
        return wanted.value
          ? plain(column)
          : isFalse
            ? helpful({ sql: isFalse(column), isWhole: true })
            : plain(q`not ${column}`)
      case 'texts':
        return textsIn(column, declaration, wanted, this.#dialect)
      case 'numbers':
        if (declaration.type === 'timestamp') return instantsIn(expr, wanted, this.#dialect, false)
        return numbersIn(column, wanted, declaration.type === 'integer', this.#dialect)
    }
  }

  #arithmetic(expr: Expr, wanted: Numbers): Implied {
    const [stored] = expr.args
    if (stored?.op === 'column' && expr.op === 'epoch') return instantsIn(stored, wanted, this.#dialect, true)
    if (stored?.op === 'column' && TRAITS[expr.op].readsStored) {
      const column = columnSlot(stored)
      if (expr.op === 'stored') return numbersIn(column, wanted, true, this.#dialect)
      if (expr.op === 'storedDay') return daysIn(column, wanted)
      const slack = expr.op === 'storedInteger' ? 1 : 0
      const intervals = wanted.intervals.map(({ low, high }) => ({ low: low - slack, high: high + slack }))
      const { sql } = numbersIn(column, { ...wanted, intervals }, false, this.#dialect)
      return typeof sql === 'boolean'
        ? ANYTHING
        : helpful({ sql: this.#dialect.conditions.orAsText?.(column, sql) ?? sql, isWhole: false })
    }
    const inverse = inverseOf(expr, this.around)
    if (!inverse) return ANYTHING
    const results = expr.type === 'number' ? wanted.intervals : wanted.intervals.map(wholeIn)
    const intervals = results.filter(({ low, high }) => low <= high).map(inverse.interval)
    if (intervals.some(({ low, high }) => Number.isNaN(low) || Number.isNaN(high))) return ANYTHING
    return uncovered(this.of(inverse.of, { ...wanted, intervals, isExact: wanted.isExact && inverse.isExact }))
  }

  /** A branch is taken where its condition is true, and none before it is. */
  #branches(args: readonly Expr[], wanted: Wanted): Implied {
    const passed: Implied[] = []
    const taken: Implied[] = []
    for (let i = 0; i < args.length; i += 2) {
      const [condition, result] = i + 1 < args.length ? [args[i], args[i + 1] as Expr] : [undefined, args[i] as Expr]
      const value = this.of(result, wanted)
      if (value.sql !== false)
        taken.push(both([...passed, condition ? this.of(condition, { kind: 'truth', value: true }) : ALWAYS, value]))
      if (!condition || passed.length > MAX_BRANCHES) continue
      const isNeverNull =
        hasValue(condition) === TRUE && !this.#isNullForSome(condition) && passed.length < MAX_BRANCHES
      passed.push(isNeverNull ? this.of(condition, { kind: 'truth', value: false }) : ANYTHING)
    }
    return uncovered(eitherOf(taken))
  }

  #fallbacks(args: readonly Expr[], wanted: Wanted): Implied {
    const missing = args.map((arg) => this.of(arg, { kind: 'null' }))
    if (wanted.kind === 'null') return uncovered(both(missing))
    return uncovered(eitherOf(args.map((arg, i) => both([...missing.slice(0, i), this.of(arg, wanted)]))))
  }

  #lookup([key, ...entries]: readonly Expr[], wanted: Wanted): Implied {
    if (!key || wanted.kind === 'null') return ANYTHING
    const matches = entries.flatMap((label, i) =>
      i % 2 === 0 ? { label, match: this.of(entries[i + 1] as Expr, wanted) } : [],
    )
    const labels = matches.filter(({ match }) => match.sql !== false).map(({ label }) => label)
    return uncovered(
      labels.length > 0 ? this.#equals(key, labels) : NEVER,
      matches.every(({ match }) => match.isWhole),
    )
  }
}

function matchConstant(value: Constant, wanted: Wanted): Implied {
  const verdict = (isPossible: boolean, isCertain = true): Implied =>
    isPossible ? (isCertain ? ALWAYS : ANYTHING) : NEVER
  switch (wanted.kind) {
    case 'null':
    case 'not null':
      return verdict(wanted.kind === 'not null')
    case 'truth':
      return verdict(value === wanted.value)
    case 'keys':
      return ANYTHING
    case 'numbers': {
      const intervals = wanted.isExact ? wanted.intervals : wanted.intervals.map((interval) => widened(interval, 1e-6))
      return verdict(
        intervals.some(({ low, high }) => low <= Number(value) && Number(value) <= high),
        wanted.isExact,
      )
    }
    case 'texts': {
      const isSame = wanted.texts.some((text) => text.value === value)
      return verdict(
        isSame || (wanted.equality !== 'exact' && wanted.texts.some((text) => mayBeEqual(text.value, String(value)))),
        isSame,
      )
    }
  }
}
