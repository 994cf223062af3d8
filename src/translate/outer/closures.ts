import type { AnyFunction } from '../../model/model.js'
import { entranceOf } from './entering.js'
import { ask, type Connection, type Reader, type Scopes } from './inspector.js'
import { borrow, mayBorrow, offer, withdrawOffer } from './loans.js'

// There are two ways to a function's variables, with the same answers. A copy of its scopes is made for each reading,
// in a time that grows with its module. Readers cost next to nothing to use, but V8 has to start its debugger and parse
// the whole script again to make them. So a function gets readers once queries have spent about as long on copies.

/** Gives what a name means in one function, and throws where JavaScript would. */
export interface Variables {
  read(name: string): unknown
}

const live = new WeakMap<AnyFunction, Variables>()
const copied = new WeakMap<AnyFunction, 'once' | 'often' | 'cannot be entered'>()
/** Those that queries keep copying. */
const waiting: WeakRef<AnyFunction>[] = []
/** In milliseconds: on copies for those functions, and on the latest making of readers. */
const spent = { copying: 0, opening: 30 }

/** A copy has all variables of a module, which would be a load on the collector. */
function onlyMentioned(fn: AnyFunction, scopes: Scopes): Scopes {
  const source = Function.prototype.toString.call(fn)
  // A name may have escapes, or letters that this pattern does not know.
  const names = /\\u|[^\0-\x7f]/.test(source) ? undefined : source.match(/[a-z_$][\w$]*/gi)
  return scopes.map((scope) => {
    const own = names?.filter((name) => Object.hasOwn(scope, name))
    const described = own?.map((name) => [name, Object.getOwnPropertyDescriptor(scope, name)])
    return described ? Object.create(null, Object.fromEntries(described)) : scope
  })
}

function copyOf(fn: AnyFunction, connection: Connection, isOffered = false): Variables {
  const whole = connection.scopesOf(fn)
  if (isOffered) offer(whole)
  const scopes = onlyMentioned(fn, whole)
  return {
    read(name: string): unknown {
      const scope = scopes.find((variables) => Object.hasOwn(variables, name)) ?? globalThis
      if (!(name in scope)) throw new ReferenceError(`${name} is not defined`)
      return Reflect.get(scope, name)
    },
  }
}

let copies = new WeakMap<Connection, Map<AnyFunction, Variables>>()

/** The application's code has run, and may have assigned a variable. */
export function forgetCopies(): void {
  copies = new WeakMap()
  withdrawOffer()
}

/** For a translation. Those of one start-up share their copies. `undefined` where closures cannot be read. */
export function variablesOf(fn: AnyFunction, isProperty: boolean): Variables | undefined {
  // A helper may be a library's, whose names are nothing to the other properties.
  if (!mayBorrow()) return ownVariables(fn, isProperty)
  return { read: (name) => (borrow(fn, name) ?? { value: (ownVariables(fn) as Variables).read(name) }).value }
}

function ownVariables(fn: AnyFunction, isOffered = false): Variables | undefined {
  return (
    live.get(fn) ??
    ask((connection) => {
      const known = copies.get(connection) ?? new Map<AnyFunction, Variables>()
      const variables = known.get(fn) ?? copyOf(fn, connection, isOffered)
      copies.set(connection, known.set(fn, variables))
      return variables
    })
  )
}

/** For a query's check of a function that has been translated, and so is harmless to enter. */
export function variablesNow(fn: AnyFunction): Variables | undefined {
  return (
    live.get(fn) ??
    ask((connection) => {
      const start = performance.now()
      const variables = copyOf(fn, connection)
      // A function that was made for one request is not worth entering.
      if (copied.get(fn) === 'once') waiting.push(new WeakRef(fn))
      if (copied.get(fn) !== 'cannot be entered') copied.set(fn, copied.has(fn) ? 'often' : 'once')
      if (copied.get(fn) === 'often') spent.copying += performance.now() - start
      if (spent.copying >= spent.opening && !mayMeasureCoverage()) ask(openWaiting)
      return variables
    })
  )
}

/** When the debugger stops, V8 forgets which branches have run. Jest does not say whether it measures them. */
function mayMeasureCoverage(): boolean {
  const { NODE_V8_COVERAGE, JEST_WORKER_ID, VITEST } = globalThis.process.env
  const isOffInVitest = Reflect.get(globalThis, '__vitest_worker__')?.config?.coverage?.enabled === false
  return !!(NODE_V8_COVERAGE || JEST_WORKER_ID || (VITEST && !isOffInVitest))
}

/** A query waits for this, so it stops after twice the debugger's start, and leaves the rest for the next time. */
function openWaiting(connection: Connection): void {
  spent.copying = 0
  const start = performance.now()
  connection.startDebugging()
  const deadline = 2 * performance.now() - start
  do {
    const fn = waiting.shift()?.deref()
    if (!fn) continue
    copied.set(fn, 'cannot be entered')
    const entrance = entranceOf(fn)
    const readers = connection.readersOf(entrance)
    if (readers) live.set(fn, liveVariables(fn, entrance.names, readers))
  } while (waiting.length > 0 && performance.now() < deadline)
  spent.opening = performance.now() - start
}

function liveVariables(fn: AnyFunction, names: readonly string[], readers: readonly Reader[]): Variables {
  const byName = new Map(names.map((name, i) => [name, readers[i]]))
  return {
    read(name: string): unknown {
      const reader = byName.get(name)
      // A name has no reader if the function also declares it, in one of its blocks.
      return reader ? reader() : (ask((connection) => copyOf(fn, connection)) as Variables).read(name)
    },
  }
}
