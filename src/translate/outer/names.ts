import { peek } from '../../model/values.js'
import type { Machine } from '../machine.js'
import { refuse } from '../refusal.js'
import type { Frame } from '../values/value.js'
import { GLOBALS } from './globals.js'
import { scopesOf } from './inspector.js'
import { withoutModule } from './toolchains.js'
import { findListed, type Outer } from './uses.js'

/** Not worth opening the closure for. */
export const NEVER_SHADOWED = /^(undefined|NaN|Infinity|Math|Date)$/

/** The value that starts a dotted outer name: from the function's closure, or else from `uses`, or a global. */
export function findOuter(path: readonly string[], frame: Frame, machine: Machine): Outer | undefined {
  const [root = ''] = path
  const scopes = machine.setting.closures && !NEVER_SHADOWED.test(root) ? scopesOf(frame.fn) : undefined
  const scope = scopes?.find((variables) => Object.hasOwn(variables, root))
  // A variable that is not initialized yet may throw.
  if (scope) return { value: peek(scope, root), length: 1, isVariable: true }

  const listed = scopes && (GLOBALS.has(root) || root in globalThis) ? undefined : findListed(path, frame.uses)
  if (listed) {
    frame.spelled.add(path.slice(0, listed.length).join('.'))
    return listed
  }
  if (GLOBALS.has(root)) return { value: GLOBALS.get(root), length: 1 }
  return scopes && root in globalThis ? { value: Reflect.get(globalThis, root), length: 1 } : undefined
}

/** A closure is read once, so a variable that is assigned later would stay `undefined`. */
export function checkAssigned(outer: Outer, path: readonly string[], frame: Frame): void {
  if (!outer.isVariable || outer.value !== undefined || findListed(path, frame.uses)) return
  const [name] = path
  refuse(
    'unknown-name',
    `'${name}' is still undefined when the plugin is constructed`,
    `Assign it before that, or read it through a function, which is called for each query: \`const current = () => ${name}\`.`,
  )
}

export function refuseOuter(path: readonly string[], frame: Frame, machine: Machine): never {
  const [name = ''] = withoutModule(path)
  if (name === 'arguments') refuse('unsupported-operation', `\`${path.join('.')}\` does not translate`)
  if (machine.setting.closures && scopesOf(frame.fn))
    refuse('unknown-name', `'${name}' is not defined`, 'Declare or import it where the function is written.')
  const minified =
    ' If it is there already, or looks minified, two modules spell it differently: bundle before minifying.'
  return refuse(
    'unknown-name',
    `'${name}' comes from outside the function, whose closure ${machine.setting.closures ? 'cannot be read here' : 'is not to be read'}`,
    `Add it to the entity: \`uses: () => [${name}]\`.${minified}`,
  )
}
