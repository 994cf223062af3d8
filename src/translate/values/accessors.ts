import { plainFieldOf } from '../../model/accessors.js'
import type { Column } from '../../model/columns/column-type.js'
import { type EntityModel, findMember } from '../../model/model.js'
import { isEqual } from '../../model/values.js'
import { resultOf } from '../outer/readings.js'
import { refuse } from '../refusal.js'

const SAMPLES: Readonly<Partial<Record<Column['type'], readonly unknown[]>>> = {
  text: [' aB c ', ''],
  integer: [1234567, -7, 0],
  number: [1234.5678, -0.125, 0],
  boolean: [true, false],
  timestamp: [new Date(1706688000123)],
}

/** SQL reads the stored value, so an accessor in front of a column must give that. */
export function checkAccessor(entity: EntityModel, prototype: object, name: string, column: Column): void {
  const { get, set } = findMember(prototype, name)?.descriptor ?? {}
  if (!get || plainFieldOf(get)) return
  const changes = (sample: unknown): boolean => {
    const object: object = Object.create(prototype)
    const read = resultOf(() => {
      set?.call(object, sample)
      return get.call(object)
    })
    // A setter may reject the sample or tidy it, as it would before any value is stored.
    if (read === 'thrown') return String(get).includes('#')
    return ![sample, ...Object.values(object)].some((held) => isEqual(held, read.value))
  }
  if (!set || [...(SAMPLES[column.type] ?? []), ...(column.nullable ? [null] : [])].some(changes))
    refuse(
      'invalid-definition',
      `the column '${name}' is behind an accessor of ${entity.name} that may change its value`,
      'Let the accessor return the field as it is, and give the changed value a computed property of its own.',
    )
}
