import { type Behaviour, type ColumnOptions, misfit, misread } from './column-type.js'

export const UUID_FORM = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i

export const UUID: Behaviour = {
  type: 'text',
  narrow: true,
  decode: (value, name) => (typeof value === 'string' ? value : misread(value, name, 'a uuid in text')),
  write: (value, name) =>
    typeof value === 'string' && UUID_FORM.test(value)
      ? value
      : misfit(value, name, 'a uuid of 36 characters, with its dashes'),
}

export function enumeration({ values = [] }: ColumnOptions): Behaviour {
  const labels = new Set<unknown>(values)
  const expected = `one of '${values.join("', '")}'`
  return {
    type: 'text',
    // A migration may add a label while this program still runs.
    decode: (value, name) => (typeof value === 'string' ? value : misread(value, name, expected)),
    write: (value, name) => (labels.has(value) ? value : misfit(value, name, expected)),
  }
}
