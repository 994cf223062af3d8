import { ComputedError } from '../errors.js'
import { plainFieldOf } from '../model/accessors.js'
import type { Column, Converter } from '../model/columns/column-type.js'
import { plainOf } from '../model/columns/conversion.js'
import { isSmallInteger } from '../model/columns/numbers.js'
import { findEntities, isOwnClass } from '../model/declared.js'
import { type EntityModel, findMember, prototypesOf, type Relation } from '../model/model.js'
import { linkOf } from '../model/relation.js'
import { passesWhere } from '../model/relation-filter.js'
import { sortKeysOf, sortRows } from '../model/row-order.js'
import { isInstance } from '../model/values.js'
import { CACHE_LIMIT } from '../query/catalog/table.js'
import { type Member, typingOf } from '../query/catalog/typing.js'
import { convertedIn, memberOf } from '../query/results/converted-rows.js'
import { type DriverRow, driverRowOf } from '../query/results/driver-rows.js'
import { localeOfRow } from '../query/results/row-locale.js'
import { RESPELLED } from '../query/scope/names.js'
import { isNumeric } from '../translate/ir/expr.js'
import { translationsOf } from './dependencies.js'
import { defineField, guardedPrototype, mayNeedSelected, noteSelected } from './not-loaded.js'
import { noteCarried } from './unsaved-fields.js'

type Row = Record<string, unknown>
/** The language tags under which a row was selected, where that is known. */
type Tags = readonly string[] | undefined

/** The members of a row that have been through `from`, or that its columns are the driver's, where that is known. */
type Converted = readonly Member[] | 'all' | DriverRow | undefined

const isDriverRow = (converted: Converted): converted is DriverRow =>
  typeof converted === 'object' && 'members' in converted

/** What to do with each key of a row. Rows of one result share their keys, so this is worked out once for all. */
interface Layout {
  readonly steps: readonly Step[]
  readonly missingColumns: readonly string[]
  /** The keys that the entity does not know. */
  readonly carried: readonly string[]
  /** The computed values of the row that an object may need, for lack of a relation or column. */
  readonly selected: readonly { readonly key: string; readonly decode: Converter | undefined }[]
  /** By the prototype of the row's class. */
  readonly makers: Map<object, Maker>
}

interface Step {
  readonly key: string
  /** For a column. */
  readonly decode: Converter | undefined
  readonly isNumber: boolean
  /** For anything but a plain field. */
  readonly apply: ((object: Row, value: unknown, locale: Tags, converted: Converted) => void) | undefined
}

type Maker = new () => Row

/** Unlike `Object.create`, a constructor lets the engine learn how many fields to make room for. */
function makerOf(prototype: object): Maker {
  function Hydrated(): void {}
  Hydrated.prototype = prototype
  return Hydrated as unknown as Maker
}

/** Makes objects from rows, without running a constructor. */
export class Hydrator {
  readonly #model: EntityModel
  /** By the missing columns. */
  readonly #makers = new Map<string, Layout['makers']>()
  /** Some column's value does not show whether it is the field yet. */
  readonly #hasUnclear: boolean
  #layout: Layout | undefined

  constructor(model: EntityModel) {
    this.#model = model
    this.#hasUnclear = [...model.columns.values()].some(isUnclear)
  }

  /** `locale` is that of the row around it. `known` is for a row that is a copy, and so has lost its origin. */
  hydrate(row: unknown, locale?: Tags, known?: Converted): object {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      const given = Array.isArray(row) ? 'an array' : String(row)
      throw new ComputedError(
        'invalid-argument',
        `hydrate() takes one row of ${this.#model.name}, but was given ${given}. Check for a missing row, and map over a list.`,
      )
    }
    const converted = this.#convertedIn(row, known)
    const reused = this.#layout && this.#fill(row as Row, this.#layout, row, locale, converted)
    if (reused) return reused
    const plain: Row = Object.setPrototypeOf({ ...row }, null)
    this.#layout = this.#layoutOf(Object.keys(plain))
    return this.#fill(plain, this.#layout, row, locale, converted) as object
  }

  #convertedIn(row: object, known: Converted): Converted {
    const model = this.#model
    if (!this.#hasUnclear && model.relations.size === 0) return undefined
    return isOwnClass(row, model) ? 'all' : (known ?? originOf(row))
  }

  /** `undefined` if the row does not have the layout's keys. */
  #fill(row: Row, layout: Layout, given: object, outer: Tags, converted: Converted): object | undefined {
    const { steps } = layout
    const locale =
      layout.selected.length > 0 || this.#model.relations.size > 0 ? (localeOfRow(given) ?? outer) : undefined
    const object = new (this.#makerFor(row, layout, converted))()
    let i = 0
    for (const key in row) {
      const step = steps[i++]
      if (step?.key !== key) return undefined
      const value = row[key]
      if (step.apply) step.apply(object, value, locale, converted)
      else object[key] = step.isNumber && isSmallInteger(value) ? value : decoded(step.decode, value, key)
    }
    if (i !== steps.length) return undefined
    if (layout.carried.length > 0) noteCarried(object, layout.carried)
    for (const { key, decode } of layout.selected)
      noteSelected(this.#model, object, key, decoded(decode, row[key], key), locale)
    return object
  }

  #layoutOf(keys: readonly string[]): Layout {
    const model = this.#model
    const missingColumns = [...model.columns.keys()].filter((name) => !keys.includes(name))
    const steps = keys.map((key): Step => {
      const column = model.columns.get(key)
      const isNumber = column !== undefined && isNumeric(column.type)
      return {
        key,
        decode: column?.hydrate ?? column?.decode,
        isNumber,
        apply: column ? this.#stepForColumn(key, column) : this.#stepFor(key),
      }
    })
    const selected = keys
      .filter((key) => isMember(model, key) && mayNeedSelected(model, key, missingColumns))
      .map((key) => {
        const variants = translationsOf(model, key)
        const decodeNow: Converter = (value, name) => decoded(typingOf(variants.current().expr).decode, value, name)
        return { key, decode: variants.mayChange ? decodeNow : typingOf(variants.fallback.expr).decode }
      })

    const makers = this.#makers.get(missingColumns.join()) ?? new Map<object, Maker>()
    if (this.#makers.size >= CACHE_LIMIT) this.#makers.clear()
    this.#makers.set(missingColumns.join(), makers)
    const carried = keys.filter((key) => !model.columns.has(key) && !model.relations.has(key) && !isMember(model, key))
    return { steps, carried, missingColumns, selected, makers }
  }

  #makerFor(row: Row, { makers, missingColumns }: Layout, converted: Converted): Maker {
    const model = this.#model
    let { prototype } = model
    if (model.discriminator) {
      const { column, classes } = model.discriminator
      const declared = model.columns.get(column) as Column
      const kind = declared.conversion
        ? plainOf(declared, fieldIn(declared, row[column], column, converted), column)
        : row[column]
      if (kind === undefined) {
        throw new ComputedError(
          'not-loaded',
          `hydrate() needs '${column}' to choose the class of a ${model.name}. Select that column.`,
        )
      }
      prototype = (kind !== null && classes.get(String(kind))?.prototype) || prototype
    }
    let maker = makers.get(prototype)
    if (!maker) {
      maker = makerOf(
        missingColumns.length > 0 || model.relations.size > 0
          ? guardedPrototype(model, prototype, missingColumns)
          : prototype,
      )
      makers.set(prototype, maker)
    }
    return maker
  }

  #stepForColumn(key: string, column: Column): Step['apply'] {
    const set = this.#throughAccessor(key)
    if (set) return (object, value, _, converted) => set(object, fieldIn(column, value, key, converted))
    if (!isUnclear(column)) return undefined
    return (object, value, _, converted) => {
      object[key] = fieldIn(column, value, key, converted)
    }
  }

  /** For a column that the class keeps behind an accessor. */
  #throughAccessor(key: string): ((object: Row, value: unknown) => void) | undefined {
    const model = this.#model
    const accessor = prototypesOf(model)
      .map((prototype) => findMember(prototype, key)?.descriptor)
      .find((descriptor) => descriptor?.get)
    if (!accessor?.get) return undefined
    const field = accessor.set ? undefined : plainFieldOf(accessor.get)
    return (object, value) => {
      try {
        object[field?.startsWith('#') === false ? field : key] = value
      } catch (error) {
        if (!(error instanceof TypeError)) throw error
        throw new ComputedError(
          'invalid-definition',
          `hydrate() cannot set ${model.name}.${key}: ${error.message}. It runs no constructor, so keep the value in a plain field, such as \`private _${key}\`, and give the accessor a setter.`,
        )
      }
    }
  }

  #stepFor(key: string): Step['apply'] {
    const model = this.#model
    const relation = model.relations.get(key)
    if (relation)
      return (object, value, locale, converted) =>
        value !== undefined && defineField(object, key, this.#related(relation, value, locale, converted))
    // Any other key is kept, unless it would hide a member of the class, as `__proto__` and `constructor` would.
    return (object, value) => !(key in object) && !isMember(model, key) && defineField(object, key, value)
  }

  #related(relation: Relation, value: unknown, locale: Tags, converted: Converted): unknown {
    const { target } = linkOf(this.#model, relation, findEntities)
    const hydrator = hydratorOf(target)
    const nested = convertedInside(converted, relation.name)
    const hydrate = (row: unknown): object =>
      hydrator.hydrate(withDeclaredKeys(row, target), locale, nested ?? originOf(row as object))
    const isRelated = (object: object): boolean => passesWhere(relation, object)
    // Without ParseJSONResultsPlugin, some drivers hand JSON over as text.
    const rows = typeof value === 'string' ? parseJson(value) : value
    if (relation.kind !== 'many' && (rows === null || (typeof rows === 'object' && !Array.isArray(rows))))
      return (rows && [hydrate(rows)].find(isRelated)) ?? null
    if (relation.kind === 'many' && (rows === null || Array.isArray(rows)))
      return sortRows((rows ?? []).map(hydrate).filter(isRelated), sortKeysOf(relation, target), target)
    const [expected, helper] =
      relation.kind !== 'many' ? ['a row', 'jsonObjectFrom'] : ['a list of rows', 'jsonArrayFrom']
    throw new ComputedError(
      'invalid-value',
      `${this.#model.name}.${relation.name} is not ${expected}. Select it with ${helper}().`,
    )
  }
}

/** A property that is only SQL is a key like any other to an object. */
const isMember = ({ properties }: EntityModel, key: string): boolean => !!properties.get(key)?.member

function decoded(decode: Converter | undefined, value: unknown, key: string): unknown {
  return decode && value !== null && value !== undefined ? decode(value, key) : value
}

const isUnclear = ({ conversion, declared }: Column): boolean => !!conversion || declared === 'json'

const originOf = (row: object): Converted => driverRowOf(row) ?? convertedIn(row)

/** The same for the rows that a row holds under `key`. */
function convertedInside(converted: Converted, key: string): Converted {
  if (converted === 'all') return undefined
  const typing = memberOf(isDriverRow(converted) ? converted.members : converted, key)?.typing
  // A getter's rows have their declared types in either mode.
  if (typing?.readers) return 'all'
  return isDriverRow(converted) ? { ...converted, members: typing?.members ?? [] } : typing?.members
}

function fieldInDriverRow(column: Column, value: unknown, key: string, row: DriverRow): unknown {
  const isField = memberOf(row.members, key)?.typing?.decode || (column.type !== 'opaque' && isInstance(value))
  if (isField && isUnclear(column)) return value
  const isText = row.hasJsonAsText && column.declared === 'json'
  return decoded(isText ? column.decode : (column.hydrateStored ?? column.hydrate ?? column.decode), value, key)
}

/** The field for a column's value in a row. */
function fieldIn(column: Column, value: unknown, key: string, converted: Converted): unknown {
  if (isDriverRow(converted)) return fieldInDriverRow(column, value, key, converted)
  const isField = column.conversion && (converted === 'all' || memberOf(converted, key)?.typing?.plain)
  return isField ? value : decoded(column.hydrate ?? column.decode, value, key)
}

/** With `maintainNestedObjectKeys`, which JSON columns may need, `CamelCasePlugin` leaves a nested row in snake_case. */
function withDeclaredKeys(row: unknown, { columns, properties, relations }: EntityModel): unknown {
  if (
    typeof row !== 'object' ||
    row === null ||
    !Object.keys(row).some((key) => key.includes('_') && !columns.has(key))
  )
    return row
  const names = [...columns.keys(), ...properties.keys(), ...relations.keys()].map((name) => ({ name }))
  const declared = (key: string): string => {
    const name = RESPELLED.find(names, key)?.name
    return name === undefined || Object.hasOwn(row, name) ? key : name
  }
  return Object.fromEntries(Object.entries(row).map(([key, value]) => [declared(key), value]))
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

const hydrators = new WeakMap<EntityModel, Hydrator>()

export function hydratorOf(model: EntityModel): Hydrator {
  const hydrator = hydrators.get(model) ?? new Hydrator(model)
  hydrators.set(model, hydrator)
  return hydrator
}
