const LONGEST = 2000

/** A value as JavaScript spells it, so that `'1'` and `1` look different. */
export function show(value: unknown): string {
  const text = spell(value, [])
  return text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text
}

function spell(value: unknown, parents: readonly unknown[]): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'object' || value === null) return String(value)
  if (parents.includes(value)) return '(itself)'
  const inner = (member: unknown): string => spell(member, [...parents, value])
  if (Array.isArray(value)) return `[${value.map(inner).join(', ')}]`
  if (value instanceof Map || value instanceof Set) return `${value.constructor.name}(${inner([...value])})`
  if ('toJSON' in value && typeof value.toJSON === 'function')
    return `${value.constructor.name}(${inner(value.toJSON())})`
  const fields = Object.entries(value).map(([key, member]) => `${key}: ${inner(member)}`)
  return `{ ${fields.join(', ')} }`
}
