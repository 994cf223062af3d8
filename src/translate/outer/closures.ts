import type { AnyFunction } from '../../model/model.js'
import { entranceOf } from './entering.js'
import { ask, type Connection, type Entrance, type Reader } from './inspector.js'

// There are two ways to a function's variables, with the same answers. A copy of its scopes takes time in proportion to
// the module, at each reading. A reader is free to use, but making one needs the debugger, which is slow to start.

interface Closure {
  readers?: ReadonlyMap<string, Reader>
  /** The milliseconds spent on its copies. */
  copyingTime: number
}

const closures = new WeakMap<AnyFunction, Closure>()
/** The milliseconds that the debugger last took to start. */
let startingTime = 0

/** When the debugger stops, V8 forgets which branches have run. Jest does not say whether it measures them. */
function mayMeasureCoverage(): boolean {
  const { NODE_V8_COVERAGE, JEST_WORKER_ID, VITEST } = globalThis.process.env
  const isOffInVitest = Reflect.get(globalThis, '__vitest_worker__')?.config?.coverage?.enabled === false
  return !!(NODE_V8_COVERAGE || JEST_WORKER_ID || (VITEST && !isOffInVitest))
}

/** The debugger starts once copies have cost as much as it would, so neither way can waste more than half of the time. */
function makeReaders(entrances: () => readonly Entrance[], copyingTime: number, connection: Connection): void {
  if (!connection.isDebugging) {
    if (copyingTime + connection.copyingTime < startingTime || mayMeasureCoverage()) return
    const start = performance.now()
    connection.startDebugging()
    startingTime = performance.now() - start
  }
  const all = entrances()
  // A function that could not be entered is not tried again.
  for (const { fn } of all) closures.set(fn, { readers: new Map(), copyingTime: 0 })
  const wanted = all.filter(({ names }) => names.length > 0)
  for (const [i, readers = []] of connection.readersOf(wanted).entries()) {
    const { fn, names } = wanted[i] as Entrance
    closures.set(fn, { readers: new Map(readers.map((reader, k) => [names[k] as string, reader])), copyingTime: 0 })
  }
}

/** Opens many closures in one go, which is faster than one by one. */
export function openAll(functions: readonly AnyFunction[]): void {
  const entrances = functions.filter((fn) => !closures.has(fn)).map((fn) => entranceOf(fn))
  const wanted = entrances.filter(({ names }) => names.length > 0)
  if (wanted.length > 0) ask((connection) => makeReaders(() => wanted, 0, connection))
}

/** Whether the function's variables can be read. This may enter it, with `given` as its `this` and arguments. */
export function openClosure(fn: AnyFunction, given: () => readonly unknown[] | undefined): boolean {
  if (!closures.has(fn)) ask((connection) => makeReaders(() => [entranceOf(fn, given())], 0, connection))
  if (!closures.has(fn) && ask((connection) => connection.scopesOf(fn))) closures.set(fn, { copyingTime: 0 })
  return closures.has(fn)
}

/** What a name means in an open function now. It throws where JavaScript would. */
export function readVariable(fn: AnyFunction, name: string): unknown {
  const closure = closures.get(fn) as Closure
  const reader = closure.readers?.get(name)
  if (reader) return reader()
  if (!closure.readers) ask((connection) => makeReaders(() => [entranceOf(fn)], closure.copyingTime, connection))
  return closures.get(fn) === closure ? readCopy(fn, name) : readVariable(fn, name)
}

/** The same, without entering the function. */
export function readCopy(fn: AnyFunction, name: string): unknown {
  const scopes = ask((connection) => {
    const start = performance.now()
    const copies = connection.scopesOf(fn)
    const spent = performance.now() - start
    const closure = closures.get(fn)
    if (closure) closure.copyingTime += spent
    connection.copyingTime += spent
    return copies
  })
  const scope = scopes && (scopes.find((variables) => Object.hasOwn(variables, name)) ?? globalThis)
  if (!scope || !(name in scope)) throw new ReferenceError(`${name} is not defined`)
  return Reflect.get(scope, name)
}
