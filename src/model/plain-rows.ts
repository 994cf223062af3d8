import { entityOfObject } from './declared.js'

/** A getter's value as a query gives it: with null for undefined, and the row of its declared columns for an entity's object. */
export function plainRowsIn(value: unknown, ancestors: readonly object[] = []): unknown {
  if (typeof value !== 'object' || value === null || ancestors.includes(value)) return value ?? null
  const inner = (member: unknown): unknown => plainRowsIn(member, [...ancestors, value])
  if (Array.isArray(value)) return Array.from(value, inner)
  const prototype: object | null = Object.getPrototypeOf(value)
  if (prototype === Object.prototype)
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, inner(member)]))
  const entity = entityOfObject(value)
  return entity ? Object.fromEntries([...entity.columns.keys()].map((name) => [name, Reflect.get(value, name)])) : value
}
