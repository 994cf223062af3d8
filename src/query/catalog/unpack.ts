import type { Dialect } from '../../engines/engine.js'
import { ComputedError } from '../../errors.js'
import { columnOf } from '../../model/columns/column.js'
import type { Column, Converter } from '../../model/columns/column-type.js'
import { isSmallInteger } from '../../model/columns/numbers.js'
import { type Layout, TAG_LENGTH } from '../../translate/shapes/layout.js'

// From the JSON that the database has built to the getter's value.

export function refuseUse(name: string, { isDeferred }: { readonly isDeferred?: boolean }): never {
  const lazy = 'If selectAll() has brought it, name the columns, or declare it as `lazy`.'
  throw new ComputedError(
    'select-only',
    isDeferred
      ? `'${name}' has no SQL, since it is declared as { sql: false }: its getter runs on the rows of the result. So it can stand only in the ` +
          `outermost select list or returning, without distinct or a union. Use the columns that it reads, or give it SQL. ${lazy}`
      : `'${name}' is an array or object, which can only be selected or tested for null. Give the part that you need a property of its own, ` +
          `such as its length or whether it includes a value, and use that. ${lazy}`,
  )
}

function cutShort(name: string): never {
  throw new ComputedError(
    'invalid-value',
    `'${name}' did not arrive whole. On MySQL and MariaDB, raise group_concat_max_len and max_allowed_packet, or select fewer rows with slice().`,
  )
}

export function unpacker(readers: ReadonlyMap<string, Converter>): Converter {
  return (value, name) => {
    // mysql2 gives bytes for a text with a binary collation, on some servers.
    const text = value instanceof Uint8Array ? new TextDecoder().decode(value) : value
    if (typeof text !== 'string') return text
    const read = readers.get(text.slice(0, TAG_LENGTH)) ?? cutShort(name)
    let json: unknown
    try {
      json = JSON.parse(text.slice(TAG_LENGTH))
    } catch {
      cutShort(name)
    }
    return json === null ? null : read(json, name)
  }
}

const orNull = (read: Converter | undefined, value: unknown, name: string): unknown =>
  read && value !== null ? read(value, name) : value

const asNumber: Converter = (value) => Number(value) + 0
const VALUES: Readonly<Record<string, Converter | undefined>> = {
  integer: asNumber,
  number: asNumber,
  boolean: columnOf('boolean').decode,
  timestamp: (value) => new Date(Number(value)),
  json: (value) => JSON.parse(String(value)),
}

/** The spellings that `Date` reads as the column's decoder would, only faster. */
const isUtc = (text: string): boolean =>
  text.endsWith('Z') ? text.length === 24 : text.endsWith('+00:00') && text.length <= 32

function columnReader(column: Column, name: string, dialect: Dialect | undefined): Converter | undefined {
  const decode = (column.from ? undefined : dialect?.values.decoder?.(column)) ?? column.decode
  if (!decode) return undefined
  if (column.from) return (value) => decode(value, name)
  if (column.type === 'integer' || column.type === 'number')
    return (value) => (isSmallInteger(value) ? value : decode(value, name))
  if (column.type !== 'timestamp') return (value) => decode(value, name)
  return (value) => {
    const date = typeof value === 'string' && value[10] === 'T' && isUtc(value) ? new Date(value) : undefined
    return date && !Number.isNaN(date.getTime()) ? date : decode(value, name)
  }
}

/** `undefined` if the JSON's own value will do. It is never given null. */
export function readerOf(layout: Layout, dialect?: Dialect): Converter | undefined {
  switch (layout.kind) {
    case 'value':
      return VALUES[layout.type]
    case 'column':
      return columnReader(layout.column, layout.name, dialect)
    case 'constant':
      return () => (typeof layout.value === 'number' ? layout.value : new Date(Number.NaN))
    case 'either': {
      const options = layout.options.map((option) => readerOf(option, dialect))
      return (value, name) => orNull(options[Number((value as unknown[])[0])], (value as unknown[])[1], name)
    }
    case 'rows': {
      const read = readerOf(layout.element, dialect)
      return (value, name) => {
        const rows = value as unknown[]
        if (Number(rows.pop()) !== rows.length) cutShort(name)
        if (read) for (let i = 0; i < rows.length; i++) rows[i] = orNull(read, rows[i], name)
        return rows
      }
    }
    case 'members':
      return membersReader(
        layout,
        layout.members.map((member) => readerOf(member, dialect)),
      )
  }
}

function membersReader(
  { keys, optional, prototype }: Layout & { kind: 'members' },
  readers: readonly (Converter | undefined)[],
): Converter {
  if (keys && !prototype && !optional.includes(true)) {
    // A copy of one object has its hidden class at once, and a key such as __proto__ as its own.
    const template = Object.fromEntries(keys.map((key) => [key, null]))
    return (value, name) => {
      const object: Record<string, unknown> = { ...template }
      for (let i = 0; i < keys.length; i++)
        object[keys[i] as string] = orNull(readers[i], (value as unknown[])[i], name)
      return object
    }
  }
  return (value, name) => {
    const entries = (value as unknown[]).flatMap((member, i) => {
      if (optional[i] && member === null) return []
      return [[keys?.[i], orNull(readers[i], optional[i] ? (member as unknown[])[0] : member, name)] as const]
    })
    if (!keys) return entries.map(([, member]) => member)
    return Object.setPrototypeOf(Object.fromEntries(entries), prototype ?? Object.prototype)
  }
}
