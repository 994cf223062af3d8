import type { Introspector } from '../engines/introspection.js'
import type { Column, TypeName } from '../model/columns/column-type.js'
import type { StoredColumn } from '../schema/stored-table.js'

/** What the field holds, for the types that some driver gives in another form. */
const READ_AS: Partial<Record<TypeName, string>> = {
  bigint: 'a string',
  decimal: 'a string',
  date: "a string such as '2024-01-31'",
  boolean: 'true or false',
  timestamp: 'a Date',
  json: 'the parsed value',
}

const INSTEAD: Partial<Record<TypeName, string>> = {
  bigint: "For a number, declare 'integer'.",
  decimal: "For a number, declare 'number'.",
}

const IF_ADDITIVE = 'With `additive: true`, queries still give what the driver does.'

/** What a generated declaration changes for code that reads the column today, and what in it is a guess. */
export function remarksOn(stored: StoredColumn, declaration: Column, introspector: Introspector): string[] {
  const { declared } = declaration
  const remarks: string[] = []
  const before = introspector.driverGives[declared]
  if (before) {
    const instead = INSTEAD[declared] ?? "To keep that, declare 'opaque'."
    remarks.push(
      `'${declared}' is read as ${READ_AS[declared]}, where the driver gives ${before}. ${instead} ${IF_ADDITIVE}`,
    )
  }
  if (declared === 'json')
    remarks.push("'json' is written as the value itself, without JSON.stringify(), unless the plugin is additive.")
  if (stored.family === 'boolean' && declared !== 'boolean')
    remarks.push(`Declared '${declared}' and not 'boolean', since it holds more than 0 and 1.`)
  if (stored.family === 'int64[]')
    remarks.push(
      "Declared 'opaque', since a number cannot hold every bigint. If all are below 2⁵³, declare 'integer[]'.",
    )

  const isUnseen = introspector.needsSample && !stored.stored && stored.sample.every((value) => value === null)
  if (isUnseen && declared === 'timestamp')
    remarks.push('ISO text is a guess, since no value or default shows the form. For another form, set `stored`.')
  if (isUnseen && declared === 'date')
    remarks.push("'date' is a guess, since no value shows the form. For times or numbers, declare 'timestamp'.")
  return remarks
}

/** Each remark once, with all the columns that it is about. */
export function grouped(remarks: readonly { readonly column: string; readonly text: string }[]): string[] {
  const columns = new Map<string, string[]>()
  for (const { column, text } of remarks) if (!columns.get(text)?.push(column)) columns.set(text, [column])
  return [...columns].map(([text, names]) => `${text}\n  ${names.join(', ')}`)
}
