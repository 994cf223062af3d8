import { checkOptionNames, type Refuse } from '../model.js'
import type { Behaviour, Column, ColumnOptions, TypeName } from './column-type.js'
import { quote } from './column-type.js'
import { parseConversion, withConversion } from './conversion.js'
import { DATE, ISO_TEXT, timestamp } from './dates.js'
import { enumeration, UUID } from './identifiers.js'
import { INTEGER_ARRAY, isShape, json, TEXT_ARRAY } from './json.js'
import { BOOLEAN, INTEGER, NUMBER } from './numbers.js'
import { BIGINT, decimal } from './numerals.js'

interface Definition {
  readonly behaviour: (options: ColumnOptions) => Behaviour
  /** Its one option, with a check and how to write it. */
  readonly option?: readonly [name: keyof ColumnOptions, isValid: (value: unknown) => boolean, form: string]
}

const always = (behaviour: Behaviour): Definition => ({ behaviour: () => behaviour })

const TYPES: Readonly<Record<TypeName, Definition>> = {
  text: {
    ...always({ type: 'text' }),
    option: ['printed', (printed) => printed === undefined || typeof printed === 'boolean', 'true or false'],
  },
  integer: always(INTEGER),
  number: always(NUMBER),
  boolean: always(BOOLEAN),
  timestamp: {
    behaviour: timestamp,
    option: [
      'stored',
      (form) => [undefined, 'iso', 'iso-only', 'sql', 'epoch-ms', 'epoch-s'].includes(form as string),
      "'epoch-ms', 'epoch-s', 'sql', 'iso-only' or 'iso'",
    ],
  },
  uuid: always(UUID),
  enum: {
    behaviour: enumeration,
    option: [
      'values',
      (labels) => Array.isArray(labels) && labels.length > 0 && labels.every((label) => typeof label === 'string'),
      'a list of strings',
    ],
  },
  bigint: always(BIGINT),
  decimal: {
    behaviour: decimal,
    option: [
      'scale',
      (scale) => scale === undefined || (Number.isInteger(scale) && Number(scale) >= 0 && Number(scale) <= 100),
      'a whole number from 0 to 100',
    ],
  },
  date: always(DATE),
  'iso-text': always(ISO_TEXT),
  json: {
    behaviour: json,
    option: [
      'shape',
      (shape) => shape === undefined || isShape(shape),
      "'text', 'number', 'boolean', { key: shape } or [shape]",
    ],
  },
  'text[]': always(TEXT_ARRAY),
  'integer[]': always(INTEGER_ARRAY),
  opaque: always({ type: 'opaque' }),
}

export function columnOf(declared: TypeName, nullable = false, options: ColumnOptions = {}): Column {
  const { values, scale, stored, printed } = options
  const detail = printed
    ? 'printed'
    : values
      ? JSON.stringify(values)
      : (scale ?? (stored === 'iso' ? undefined : stored))
  const key = detail === undefined ? declared : `${declared} ${detail}`
  return { ...options, ...TYPES[declared].behaviour(options), declared, nullable, key }
}

const NAMES = Object.keys(TYPES) as TypeName[]
const BY_STRING = new Map<unknown, Column>(
  NAMES.filter((name) => name !== 'enum').flatMap((name) => [
    [name, columnOf(name)] as const,
    [`${name}?`, columnOf(name, true)] as const,
  ]),
)

export function parseColumn(declaration: unknown, refuse: Refuse): Column {
  const known = BY_STRING.get(declaration)
  if (known) return known
  const isObject = typeof declaration === 'object' && declaration !== null
  const {
    type,
    nullable = false,
    from,
    to,
    ...options
  }: Record<string, unknown> = isObject ? { ...declaration } : { type: declaration }
  const name = NAMES.find((each) => each === type)
  if (!name) {
    const fix = `Use one of '${NAMES.join("', '")}', with '?' if nullable, or as { type, nullable: true }.`
    refuse('invalid-definition', `'${String(type)}' is no type`, fix)
  }
  const { option } = TYPES[name]
  if (isObject)
    checkOptionNames(declaration, ['type', 'nullable', 'from', 'to', ...(option ? [option[0]] : [])], refuse)
  if (typeof nullable !== 'boolean')
    refuse('invalid-definition', '`nullable` is not a boolean', 'Write nullable: true.')
  if (option && !option[1](options[option[0]]))
    refuse(
      'invalid-definition',
      `'${name}' has no valid \`${option[0]}\``,
      `Write { type: '${name}', ${option[0]}: … } with ${option[2]}.`,
    )
  const [column, conversion] = [columnOf(name, nullable, options), parseConversion(from, to, refuse)]
  return conversion ? withConversion(column, conversion) : column
}

/** A declaration as source text. */
export function declarationOf({ declared, nullable, values, scale, stored, printed }: Column): string {
  const option = values
    ? `values: [${values.map(quote).join(', ')}]`
    : scale !== undefined
      ? `scale: ${scale}`
      : printed
        ? 'printed: true'
        : stored && `stored: '${stored}'`
  return option
    ? `{ type: '${declared}', ${option}${nullable ? ', nullable: true' : ''} }`
    : `'${declared}${nullable ? '?' : ''}'`
}
