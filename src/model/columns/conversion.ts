import { shared, sharedName, sharedWeakMap } from '../../copies.js'
import { ComputedError } from '../../errors.js'
import type { EntityModel, Refuse } from '../model.js'
import { isEqual, isInstance, peek } from '../values.js'
import { type Column, type Conversion, type Converter, show } from './column-type.js'
import { json } from './json.js'

// A column with `from` and `to` has a value in three forms: as the driver has it, as the declared type has it (the
// plain value), and as the field has it.

type UserFunction = (value: never) => unknown

const numbers = sharedWeakMap<UserFunction, number>('conversions')
const counter = shared(sharedName('conversionCount'), () => ({ count: 0 }))

/** Functions with one source may close over different values, so only identity tells that two are the same. */
function keyOf(from: UserFunction): string {
  if (!numbers.has(from)) numbers.set(from, ++counter.count)
  return `from ${numbers.get(from)}`
}

function guarded(option: 'from' | 'to', convert: UserFunction): Converter {
  const fix = option === 'to' ? 'Pass a value of the kind that `from` gives.' : 'Correct the stored value, or `from`.'
  const failure = (value: unknown, name: string, outcome: string): ComputedError =>
    new ComputedError('invalid-value', `\`${option}\` of '${name}' was given ${show(value)} and ${outcome}. ${fix}`)
  return (value, name) => {
    let result: unknown
    try {
      result = convert(value as never)
    } catch (cause) {
      throw Object.assign(failure(value, name, `threw "${cause instanceof Error ? cause.message : cause}"`), { cause })
    }
    // SQL tests the stored value for null, so `from` must not make one.
    if (result === undefined || (result === null && option === 'from')) throw failure(value, name, `gave ${result}`)
    return result
  }
}

/** `undefined` if a declaration has neither function. */
export function parseConversion(from: unknown, to: unknown, refuse: Refuse): Conversion | undefined {
  if (from === undefined && to === undefined) return undefined
  if (typeof from !== 'function' || typeof to !== 'function')
    refuse(
      'invalid-definition',
      `\`${typeof from === 'function' ? 'to' : 'from'}\` is missing or no function`,
      'Give both, as in { from: (cents) => new Money(cents), to: (money) => money.cents }.',
    )
  const [source, back] = [from as UserFunction, to as UserFunction]
  return { key: keyOf(source), source, from: guarded('from', source), to: guarded('to', back) }
}

function refuseMixed(_: unknown, name: string): never {
  throw new ComputedError(
    'invalid-argument',
    `'${name}' takes its values from columns that do not have the same \`from\`, so none of them can be applied. ` +
      'Keep one declaration in a constant and use it for all of them, or select them apart.',
  )
}

/** For a union or a choice among columns that are converted differently. SQL can use it, but no field can be made of it. */
export const MIXED: Conversion = {
  key: 'from several',
  source: (value) => refuseMixed(value, 'a choice'),
  from: refuseMixed,
  to: refuseMixed,
}

/** The field for a plain value. */
export function fieldOf(column: Column | undefined, plain: unknown, name: string): unknown {
  return column?.conversion && plain !== null && plain !== undefined ? column.conversion.from(plain, name) : plain
}

/** The plain value of a field, by which fields are compared, sorted and written. */
export function plainOf(column: Column | undefined, field: unknown, name: string): unknown {
  return column?.conversion && field !== null && field !== undefined ? column.conversion.to(field, name) : field
}

/** The plain value of an object's column. `undefined` if that was not loaded. */
export function plainIn(object: object, { columns }: EntityModel, name: string): unknown {
  return plainOf(columns.get(name), peek(object, name), name)
}

/** `decode` and then `from`. JSON's own null is not converted either. */
export function thenFrom(decode: Converter | undefined, { from }: Conversion): Converter {
  if (!decode) return from
  return (value, name) => {
    const plain = decode(value, name)
    return plain === null ? null : from(plain, name)
  }
}

/** The column whose fields are what `conversion` makes of those of `plain`. */
export function withConversion(plain: Column, conversion: Conversion): Column {
  // Since no row holds the decoded document, a string is the document's text.
  const read = plain.declared === 'json' ? json({ shape: plain.shape ?? {} }).hydrate : (plain.hydrate ?? plain.decode)
  const hydrateStored = thenFrom(read, conversion)
  return {
    ...plain,
    plain,
    conversion,
    from: conversion.source,
    key: `${plain.key} ${conversion.key}`,
    decode: thenFrom(plain.decode, conversion),
    hydrate: fieldOrStored(hydrateStored, conversion, plain.type === 'opaque'),
    hydrateStored,
  }
}

const kindOf = (value: unknown): unknown => (value === null ? null : Object.getPrototypeOf(value))

function attempt(run: () => unknown): unknown {
  try {
    return run()
  } catch {
    return undefined
  }
}

/** For a value of unknown origin, which is the driver's or a field already. One that could be either is refused. */
function fieldOrStored(hydrateStored: Converter, { from, to }: Conversion, isOpaque: boolean): Converter {
  return (value, name) => {
    // A driver gives objects of its own classes only for types that cannot be declared.
    if (!isOpaque && isInstance(value)) return value
    const field = attempt(() => hydrateStored(value, name))
    if (field !== undefined && field !== null && kindOf(field) !== kindOf(value)) return field
    const mayBeField = attempt(() => kindOf(from(to(value, name), name))) === kindOf(value)
    if (!mayBeField) return hydrateStored(value, name)
    if (field === undefined || isInstance(value) || isEqual(field, value)) return value
    throw new ComputedError(
      'invalid-value',
      `hydrate() cannot tell whether ${show(value)} in '${name}' has been through \`from\`, which gives values of that kind too. ` +
        'Pass the row itself, as a query with the plugin gave it, or let `from` give an instance of a class.',
    )
  }
}
