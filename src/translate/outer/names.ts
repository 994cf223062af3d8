import type { Machine } from '../machine.js'
import { refuse } from '../refusal.js'
import type { Frame } from '../values/value.js'
import { type Variables, variablesNow, variablesOf } from './closures.js'
import { WELL_KNOWN } from './globals.js'
import { withoutModule } from './toolchains.js'
import { findListed, readListed } from './uses.js'

export interface Outer {
  readonly value: unknown
  /** How many segments of the dotted name it stands for. */
  readonly length: number
}

const LITERALS: ReadonlyMap<string, unknown> = new Map(Object.entries({ undefined, NaN, Infinity }))

const readVariable = (variables: Variables, name: string): unknown => variables.read(name)
const readGlobal = (name: string): unknown => Reflect.get(globalThis, name)

function closureOf({ fn }: Frame, { setting, stack }: Machine): Variables | undefined {
  return setting.closures ? variablesOf(fn, stack.length <= 1) : undefined
}

/** The value that starts a dotted outer name: from the function's closure, or else from `uses`, or a global. */
export function findOuter(path: readonly string[], frame: Frame, machine: Machine): Outer | undefined {
  const [root = ''] = path
  const { readings } = machine
  if (LITERALS.has(root)) return { value: LITERALS.get(root), length: 1 }
  const closure = closureOf(frame, machine)
  const opened = closure && readings.read(variablesNow, [frame.fn], false, () => closure)
  const variable = opened && opened !== 'thrown' ? readings.read(readVariable, [opened.value, root]) : 'thrown'
  if (variable !== 'thrown') return { value: variable.value, length: 1 }

  const listed = findListed(path, frame.uses)
  if (listed) frame.spelled.add(path.slice(0, listed.length).join('.'))
  else if (closure || !WELL_KNOWN.has(root)) return undefined
  const result = listed ? readings.read(readListed, [frame.uses, listed.places]) : readings.read(readGlobal, [root])
  return result === 'thrown' ? undefined : { value: result.value, length: listed?.length ?? 1 }
}

export function refuseOuter(path: readonly string[], frame: Frame, machine: Machine): never {
  const [name = ''] = withoutModule(path)
  if (name === 'arguments') refuse('unsupported-operation', `\`${path.join('.')}\` does not translate`)
  if (closureOf(frame, machine))
    refuse(
      'unknown-name',
      `'${name}' is not defined`,
      'Declare or import it where the function is written, before the plugin is constructed.',
    )
  const minified =
    ' If it is there already, or looks minified, two modules spell it differently: bundle before minifying.'
  return refuse(
    'unknown-name',
    `'${name}' comes from outside the function, whose closure ${machine.setting.closures ? 'cannot be read here' : 'is not to be read'}`,
    `Add it to the entity: \`uses: () => [${name}]\`.${minified}`,
  )
}
