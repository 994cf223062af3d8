export type ValueType = 'text' | 'integer' | 'number' | 'boolean' | 'timestamp'

/**
 * How a stored field is declared. A trailing `?` makes it nullable.
 *
 * @example
 * const nickname: ColumnType = 'text?'
 */
export type ColumnType = ValueType | 'opaque' | `${ValueType | 'opaque'}?`

export interface Column {
  readonly type: ValueType | 'opaque'
  readonly nullable: boolean
}

const TYPES: readonly Column['type'][] = ['text', 'integer', 'number', 'boolean', 'timestamp', 'opaque']
const COLUMNS = new Map<unknown, Column>(
  TYPES.flatMap((type): [string, Column][] => [
    [type, { type, nullable: false }],
    [`${type}?`, { type, nullable: true }],
  ]),
)

export const COLUMN_TYPE_FIX = `Use one of ${TYPES.map((type) => `'${type}'`).join(', ')}, with '?' if nullable.`

export function parseColumn(declared: unknown): Column | undefined {
  return COLUMNS.get(declared)
}

type DeclarableAs<V> = [V] extends [string]
  ? 'text'
  : [V] extends [number]
    ? 'integer' | 'number'
    : [V] extends [boolean]
      ? 'boolean'
      : [V] extends [Date]
        ? 'timestamp'
        : never

/** The declarations that fit a field of type `V`. */
export type ColumnTypeFor<V> = unknown extends V
  ? ColumnType
  : [V] extends [NonNullable<V>]
    ? DeclarableAs<V> | 'opaque'
    : `${DeclarableAs<NonNullable<V>> | 'opaque'}?`
