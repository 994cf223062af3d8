import type { Dialect } from '../engines/engine.js'
import type { Family } from '../engines/introspection.js'
import { ComputedError } from '../errors.js'
import { columnOf } from '../model/columns/column.js'
import { type Column, type StoredAs, show, type TypeName } from '../model/columns/column-type.js'
import { epochUnit } from '../model/columns/dates.js'
import { UUID_FORM } from '../model/columns/identifiers.js'
import { columnTyping } from '../query/catalog/typing.js'
import { DATE_RANGE } from '../translate/values/value.js'
import type { StoredColumn } from './stored-table.js'

/** Why a declaration is wrong for a column, or is not the closest. */
export interface Verdict {
  readonly isWrong: boolean
  readonly reason: string
}

type Kind = TypeName | 'epoch'

/** For each family, the declarations that fit it on every engine. The first is the closest. */
const FITS: Readonly<Record<Family, readonly Kind[]>> = {
  text: ['text', 'uuid', 'enum', 'date', 'iso-text', 'json'],
  textual: ['text'],
  uuid: ['uuid'],
  enum: ['enum'],
  integer: ['integer', 'number', 'bigint', 'decimal', 'epoch'],
  int64: ['bigint', 'integer', 'number', 'decimal', 'epoch'],
  float: ['number'],
  decimal: ['decimal', 'number'],
  boolean: ['boolean'],
  timestamp: ['timestamp'],
  date: ['date'],
  json: ['json'],
  'text[]': ['text[]'],
  'integer[]': ['integer[]'],
  'int64[]': ['opaque', 'integer[]'],
  bytes: ['opaque'],
  unknown: ['opaque'],
}
const WORKS: Partial<Record<Family, readonly Kind[]>> = { uuid: ['text'], enum: ['text'], date: ['timestamp'] }

/** PostgreSQL casts a value to text by printing it, except for a few types with a cast of their own. Of those, these differ. */
function isCastOtherwise({ sqlType }: StoredColumn, { kind }: Dialect): boolean {
  return kind === 'postgres' && /^(inet|xml|bpchar|character(\(\d+\))?)$/.test(sqlType)
}

function byType(declaration: Column, stored: StoredColumn, dialect: Dialect): Verdict | undefined {
  const { introspector } = dialect
  const { family, sqlType, precision, scale, values } = stored
  const kind = epochUnit(declaration) ? 'epoch' : declaration.declared
  const verdict = (isWrong: boolean, detail = ''): Verdict => ({ isWrong, reason: `is ${sqlType}${detail}` })
  if (kind === 'opaque' || family === 'unknown') return undefined
  if (kind === 'text' && !declaration.printed && isCastOtherwise(stored, dialect))
    return verdict(true, ', whose cast to text is not the text that the driver gives')
  const isWide = family === 'decimal' && (precision ?? Infinity) > 15
  if (
    family === 'decimal' &&
    (scale === 0 || (scale === undefined && introspector.needsSample)) &&
    (kind === 'integer' || kind === 'bigint')
  )
    return isWide && kind === 'integer' && !introspector.needsSample ? verdict(false) : undefined

  if (!FITS[family].includes(kind) && !introspector.alsoFits[family]?.includes(kind))
    return verdict(![...(WORKS[family] ?? []), ...(introspector.alsoWorks[family] ?? [])].includes(kind))
  if (isWide && kind === 'number') return verdict(false, ', which has more digits than a number holds')
  if (family === 'decimal' && scale !== undefined && (declaration.scale ?? scale) !== scale) return verdict(true)
  if (family === 'integer' && declaration.stored === 'epoch-ms' && !introspector.needsSample)
    return verdict(true, ', which is too small for milliseconds')
  const missing = kind === 'enum' ? values?.filter((label) => !declaration.values?.includes(label)) : undefined
  if (missing?.length) return verdict(true, `, which can hold ${missing.map(show).join(', ')}`)
  const extra = values && declaration.values?.find((label) => !values.includes(label))
  return extra === undefined ? undefined : verdict(true, `, which cannot hold '${extra}'`)
}

/** Whether a stored value would be misread, or would be another kind of value to SQL than to a getter. */
function misfits(value: unknown, declaration: Column, dialect: Dialect): boolean {
  const { declared, type } = declaration
  const isNumber = typeof value === 'number' || typeof value === 'bigint'
  try {
    columnTyping(declaration, dialect).decode?.(value, '')
  } catch (error) {
    // For a bigint that is a matter of the driver's settings.
    return !(error instanceof ComputedError && error.code === 'unsafe-integer' && type === 'text')
  }
  if (declared === 'text') return typeof value !== 'string'
  if (declared === 'enum') return !declaration.values?.includes(value as string)
  // Any other number is read as true, and written back as 1.
  if (declared === 'boolean') return !isNumber || (Number(value) !== 0 && Number(value) !== 1)
  if (declared === 'uuid') return !UUID_FORM.test(String(value))
  if (declared === 'integer') return !isNumber || !Number.isInteger(Number(value))
  const unit = epochUnit(declaration)
  if (!unit) return type === 'number' && !isNumber
  // Seconds as milliseconds fall in January 1970, and milliseconds as seconds after the year 9999.
  const time = Number(value) * unit
  return !isNumber || time > DATE_RANGE.max || (unit === 1 && time > 1e8 && time < 4e9)
}

function bySample(declaration: Column, { sample, stored }: StoredColumn, dialect: Dialect): Verdict | undefined {
  const values = sample.filter((value) => value !== null)
  const odd = [...new Set(values.filter((value) => misfits(value, declaration, dialect)))]
  const shown = odd.slice(0, declaration.declared === 'enum' ? 10 : 1).map(show)
  if (odd.length > 0) return { isWrong: true, reason: `holds ${shown.join(', ')}` }
  if (declaration.type !== 'timestamp' || !dialect.introspector.needsSample) return undefined
  if (stored && epochUnit({ stored }) !== epochUnit(declaration))
    return { isWrong: true, reason: `has a default in the form '${stored}'` }
  if (epochUnit(declaration)) return undefined

  const own = declaration.stored === 'sql' ? /^.{10} [\d:]+$/ : /^.{10}T[\d:.]+Z$/
  const other = values.find((value) => !own.test(String(value)))
  if (other !== undefined)
    return { isWrong: false, reason: `holds ${show(other)}, which does not sort with what the plugin writes` }
  const clashes = stored !== undefined && (stored === 'sql') !== (declaration.stored === 'sql')
  return clashes
    ? { isWrong: declaration.stored === 'iso-only', reason: 'has a default in another form than the plugin writes' }
    : undefined
}

/** `undefined` if the declaration is right for the column. Whether it can hold NULL is not judged here. */
export function judge(declaration: Column, stored: StoredColumn, dialect: Dialect): Verdict | undefined {
  const verdicts = [byType(declaration, stored, dialect), bySample(declaration, stored, dialect)]
  return verdicts.find((verdict) => verdict?.isWrong) ?? verdicts.find(Boolean)
}

const OTHER_FORMS: readonly StoredAs[] = ['sql', 'epoch-ms', 'epoch-s']

/** The declaration to write for a column. With `like`, one that keeps the field's type comes first. */
export function closestDeclaration(stored: StoredColumn, dialect: Dialect, like?: Column): Column {
  const { family, nullable, scale, sample } = stored
  // An enum in a text column stays one, with the labels that it lacks.
  const held =
    like?.values && family === 'text'
      ? [...like.values, ...sample.filter((value) => typeof value === 'string')]
      : undefined
  const values = held ? [...new Set(held)] : stored.values
  const declare = (kind: Kind): Column[] => {
    if (kind === 'epoch') return []
    if (kind === 'timestamp')
      return [columnOf(kind, nullable), ...OTHER_FORMS.map((form) => columnOf(kind, nullable, { stored: form }))]
    if (kind === 'text' && isCastOtherwise(stored, dialect)) return [columnOf(kind, nullable, { printed: true })]
    const options =
      kind === 'enum' ? { values } : kind === 'decimal' && scale !== undefined && scale <= 100 ? { scale } : {}
    return kind === 'enum' && !values?.length ? [] : [columnOf(kind, nullable, options)]
  }
  const [closest = 'opaque'] = FITS[family]
  const forSample: Kind[] = sample.length > 0 ? ['integer', 'bigint', 'number', 'text'] : []
  const kinds: Kind[] = [
    ...(like?.type === 'timestamp' && dialect.introspector.needsSample ? (['timestamp', 'date'] as const) : []),
    ...(held ? (['enum'] as const) : []),
    ...(like && closest === 'opaque' ? [] : [closest]),
    ...forSample,
  ]
  const candidates = kinds.flatMap(declare).filter((candidate) => !like || candidate.key !== like.key)
  return candidates.find((candidate) => !judge(candidate, stored, dialect)) ?? columnOf('opaque', nullable)
}
