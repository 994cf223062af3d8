import type { UnknownRow } from 'kysely'
import { epochUnit } from '../../model/columns/dates.js'
import type { Member, Typing } from '../catalog/typing.js'
import { RESPELLED } from '../scope/names.js'
import { isHidden } from '../scope/shape.js'
import { appliesFrom } from './converted-rows.js'
import { decodeRows } from './decode-rows.js'

/**
 * Rows inside JSON, where booleans would be 0 and 1 on some engines. Dates stay text there, as Kysely types them,
 * unless a `from` makes something else of them. `undefined` if there is nothing to convert.
 */
export function jsonTyping(fields: readonly Member[]): Typing | undefined {
  const members = fields.flatMap(({ name, typing }, i): Member[] => {
    if (!typing?.decode || isHidden(fields, i)) return []
    if (typing.type !== 'timestamp' || typing.column?.conversion) return [{ name, typing }]
    const isEpoch = typing.column && epochUnit(typing.column)
    return isEpoch
      ? [
          {
            name,
            typing: { ...typing, decode: (value) => new Date(Number(typing.decode?.(value, name))).toISOString() },
          },
        ]
      : []
  })
  if (members.length === 0) return undefined
  const holdsFields = members.some(appliesFrom)
  const decode = (given: unknown): unknown => {
    // Text is handed on as text, for a plugin that parses it later. But no text can hold what `from` gives.
    if (typeof given === 'string' && !holdsFields) return decodeText(given, members)
    const value: unknown = typeof given === 'string' ? JSON.parse(given) : given
    decodeRows([value].flat() as UnknownRow[], members)
    return value
  }
  const key = JSON.stringify(members.map(({ name, typing }) => [name, typing?.key]))
  return { key, type: 'opaque', decode, members }
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[^\s"[\]{},:]+|[[\]{},:]/g

/** Replaces the typed members alone. Parsing the whole would round the long numbers beside them. */
function decodeText(text: string, rows: readonly Member[]): string {
  const open: (readonly Member[] | undefined)[] = []
  let [previous, key] = ['', '']
  return text.replace(TOKEN, (token) => {
    const members = open.length === 0 ? rows : open.at(-1)
    const isMember = previous === ':'
    const member = isMember && members ? RESPELLED.find(members, JSON.parse(key)) : undefined
    if (token === ':') key = previous
    previous = token
    if (token === '{' || token === '[') open.push(isMember ? member?.typing?.members : members)
    else if (token === '}' || token === ']') open.pop()
    else if (member?.typing?.decode && token !== 'null') {
      const value = JSON.parse(token)
      const decoded = member.typing.decode(value, member.name)
      if (decoded !== value) return JSON.stringify(decoded)
    }
    return token
  })
}
