import { declarationBehind, type ExprType } from '../../translate/ir/expr.js'
import { jsonPath } from '../base.js'
import type { SomeOperations } from '../engine.js'
import { field, type Operand, q, quoted, type Sql } from '../sql.js'
import { cast, text } from './casts.js'

// Versions before 16 cannot try a cast, so text is checked by patterns first. Each string, number and word becomes
// one character, and then each innermost array or object. What jsonb cannot hold, such as \u0000, does not match.
const STRING = String.raw`"([^"\\\x01-\x1f]|\\["\\/bfnrt]|\\u(?!0000|[dD][89a-fA-F])[\da-fA-F]{4}|\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})*"`
const SCALAR = String.raw`-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?|true|false|null`
const INNERMOST = String.raw`\[([~@](,[~@])*)?]|\{(~:[~@](,~:[~@])*)?}`
const DEPTH = 8

const replaced = (value: Sql, pattern: string, by: string): Sql =>
  q`regexp_replace(${value}, ${text(pattern)}, ${quoted(by)}, 'g')`

function isValid(source: Sql): Sql {
  const tokens = replaced(replaced(q`translate(${source} collate "C", '~@', '__')`, STRING, '~'), SCALAR, '@')
  let rest = q`translate(${tokens}, ${text(' \t\n\r')}, '')`
  for (let level = 0; level < DEPTH; level++) rest = replaced(rest, INNERMOST, '@')
  // A deeper document passes if it is whole and still gets simpler.
  return q`${rest} ~ ${text(String.raw`^([~@]|(?=.*(${INNERMOST}))(\[[][{}~@:,]*]|\{[][{}~@:,]*}))$`)}`
}

/** The planner sees a constant. */
export function isJsonb(column: Sql): Sql {
  return q`cast(coalesce(case when false then ${column} end, ' 1') as text) = '1'`
}

/** A jsonb, json or text column as jsonb. For jsonb the planner keeps only the column. */
export function readJson(column: Sql): Sql {
  return q`case when ${isJsonb(column)} or ${isValid(cast(column, 'text'))} then ${cast(column, 'json')} end`
}

const FILTERS: Readonly<Record<string, string>> = {
  text: '@.type() == "string"',
  // Beyond these, the cast to a double fails.
  number: '@.type() == "number" && @.abs() < 1.79e308 && (@ == 0 || @.abs() > 1e-323)',
}

function pathTo(kind: Operand, steps: readonly Operand[]): Sql {
  const name = String(kind.expr.data)
  return text(`strict ${jsonPath(steps)} ? (${FILTERS[name] ?? `@.type() == "${name}"`})`)
}

const first = (document: Sql, path: Sql): Sql => q`jsonb_path_query_first(${document}, ${path}, '{}', true)`

/** Unlike string_to_array, it gives an empty text one piece. */
export function pieces([value, separator]: readonly Sql[]): Sql {
  return q`regexp_split_to_array(${value as Sql} collate "default", '***=' || ${separator as Sql})`
}

/** A native array is read as it is where it can be, since `to_jsonb` cannot be indexed. */
function nativeArray({ expr, stored, operands }: Operand): Sql | undefined {
  if (expr.op === 'split') return pieces(operands)
  return expr.op === 'column' && declarationBehind(expr)?.declared !== 'json' ? stored : undefined
}

export const JSON_OPERATIONS = {
  jsonValue(document, kind, ...steps) {
    const type = String(kind.expr.data) as ExprType
    const [array, position] = [nativeArray(document), steps[0]]
    if (array && position) return cast(q`(${array})[array_lower(${array}, 1) + ${position}]`, type)
    const value = q`${first(document, pathTo(kind, steps))} #>> '{}'`
    return type === 'text' ? value : cast(value, type)
  },
  jsonIs(document, kind, ...steps) {
    const array = steps.length === 0 ? nativeArray(document) : undefined
    return q`${array ?? first(document, pathTo(kind, steps))} is not null`
  },
  jsonText: (document, _, ...steps) => cast(first(document, text(`strict ${jsonPath(steps)}`)), 'text'),
  parseJson: (text) => cast(text, 'json'),
  jsonPresent: (document) => q`coalesce(jsonb_typeof(${document}) <> 'null', false)`,
  jsonLength(document, kind, ...steps) {
    const array = nativeArray(document)
    return q`coalesce(${array ? q`array_length(${array}, 1)` : q`jsonb_array_length(${first(document, pathTo(kind, steps))})`}, 0)`
  },
  elements: (alias, document, kind, ...steps) =>
    q`jsonb_array_elements(${first(document, pathTo(kind, steps))}) with ordinality as ${alias} (value, ordinal)`,
  element: (alias) => field(alias, 'value'),
  position: (alias) => q`${field(alias, 'ordinal')} - 1`,
} satisfies SomeOperations
