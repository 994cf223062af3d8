import { entriesOf, withField } from '../builtins/objects.js'
import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { atomToText } from '../values/coercion.js'
import { columnsOf } from '../values/composition.js'
import { always, type Fields, known, type Value } from '../values/value.js'

export function constantKey(key: Value): string {
  const name = known(key) && key[0] && atomToText(key[0].atom).data
  return typeof name === 'string' ? name : unsupported('an object whose keys are not plain constants')
}

/** `{ ...object, ...source }`. Of an entity, it takes the declared columns. */
export function spreadInto(object: Fields, source: Value, machine: Machine): Fields {
  const [spread] = machine.each(source, (atom) => {
    // `condition && { … }` can be an empty text.
    const entries =
      known(always(atom))?.value === ''
        ? []
        : entriesOf(atom.kind === 'instance' ? columnsOf(atom, machine) : atom, machine)
    const grown = entries.reduce((result, [name, read, when]) => withField(result, name, read(), when), object)
    return always({ ...grown, isGrown: true })
  })
  return spread ? { ...(spread.atom as Fields), isGrown: false } : object
}
