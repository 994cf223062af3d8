import type { AnyFunction } from '../../model/model.js'
import { nodeModule } from './globals.js'

// A session of Node's inspector inside this process. No port is opened.

export type Scopes = readonly object[]
export type Reader = () => unknown

/** A function, the names to read in its scope, and a way to make it start running. */
export interface Entrance {
  readonly fn: AnyFunction
  readonly names: readonly string[]
  readonly enter: () => void
}

interface Remote {
  readonly objectId?: string
  readonly value?: { readonly scriptId?: string }
}
interface Property {
  readonly name: string
  readonly value?: Remote
}
interface Answer {
  readonly result?: Remote
  readonly internalProperties?: readonly Property[]
  readonly breakpointId?: string
}
interface Session {
  connect(): void
  disconnect(): void
  on(event: string, listener: (message: { params: { scriptId: string; url: string } }) => void): void
  post(method: string, params: object, callback: (error: Error | null, answer: Answer) => void): void
}
interface InspectorModule {
  readonly Session: new () => Session
}

const MAILBOX = 'kysely-computed.mailbox'
/** A global that exists while a function is entered, for its breakpoint to call. */
const RECEIVER = '__kyselyComputedReaders'

export class Connection {
  readonly #session: Session
  /** The protocol carries only ids, so values travel through this object. */
  readonly #mailbox: { item?: unknown } = {}
  #mailboxId: string | undefined

  constructor(readonly module: InspectorModule) {
    this.#session = new module.Session()
    this.#session.connect()
  }

  close(): void {
    this.#session.disconnect()
  }

  #post(method: string, params: object = {}): Answer {
    let outcome: Answer | undefined
    this.#session.post(method, params, (error, answer) => {
      if (!error) outcome = answer
    })
    if (!outcome) throw new Error(`${method} gave no answer`)
    return outcome
  }

  /** By way of the module, since a test runner may give this code a global object of its own. */
  #findMailbox(): string | undefined {
    Reflect.set(this.module, Symbol.for(MAILBOX), this.#mailbox)
    try {
      const expression = `process.getBuiltinModule('node:inspector')[Symbol.for('${MAILBOX}')]`
      return this.#post('Runtime.evaluate', { expression, silent: true }).result?.objectId
    } finally {
      Reflect.deleteProperty(this.module, Symbol.for(MAILBOX))
    }
  }

  #onMailbox(functionDeclaration: string, ...args: object[]): Remote | undefined {
    this.#mailboxId ??= this.#findMailbox()
    const call = { objectId: this.#mailboxId, functionDeclaration, arguments: args, silent: true }
    return this.#post('Runtime.callFunctionOn', call).result
  }

  #idOf(fn: AnyFunction): string | undefined {
    this.#mailbox.item = fn
    return this.#onMailbox('function () { return this.item }')?.objectId
  }

  #internal(fn: AnyFunction, name: string): Remote | undefined {
    const { internalProperties } = this.#post('Runtime.getProperties', {
      objectId: this.#idOf(fn),
      ownProperties: true,
    })
    return internalProperties?.find((property) => property.name === name)?.value
  }

  /** Copies of the variables around a function, innermost first and without the globals. */
  scopesOf(fn: AnyFunction): Scopes {
    const objectId = this.#internal(fn, '[[Scopes]]')?.objectId
    this.#onMailbox('function (item) { this.item = item }', { objectId })
    this.#post('Runtime.releaseObject', { objectId })
    const scopes = Array.from(this.#mailbox.item as ArrayLike<{ description: string; object: object }>)
    if (scopes.at(-1)?.description !== 'Global') throw new Error('The scopes have an unknown form')
    return scopes.slice(0, -1).map(({ object }) => object)
  }

  startDebugging(): void {
    this.#post('Debugger.enable', { maxScriptsCacheSize: 0 })
    // Nobody could resume this session from a `debugger` statement.
    this.#post('Debugger.setSkipAllPauses', { skip: true })
  }

  /**
   * An arrow for each name, which goes on reading that variable after the session. The condition of
   * a breakpoint makes them, since it runs in the function's own scope. It is false, so nothing pauses.
   */
  readersOf({ fn, names, enter }: Entrance): readonly Reader[] | undefined {
    let received: readonly Reader[] | undefined
    Reflect.set(globalThis, RECEIVER, (readers: readonly Reader[]): void => {
      received ??= readers
    })
    try {
      const request = { objectId: this.#idOf(fn), condition: `${RECEIVER}([${names.map((name) => `() => ${name}`)}])` }
      const { breakpointId } = this.#post('Debugger.setBreakpointOnFunctionCall', request)
      enter()
      this.#post('Debugger.removeBreakpoint', { breakpointId })
      return received
    } finally {
      Reflect.deleteProperty(globalThis, RECEIVER)
    }
  }

  filesOf(functions: readonly AnyFunction[]): (string | undefined)[] {
    const files = new Map<string | undefined, string>()
    this.#session.on('Debugger.scriptParsed', ({ params }) => files.set(params.scriptId, params.url))
    // The scripts are listed only when debugging starts.
    this.#post('Debugger.disable')
    this.startDebugging()
    return functions.map((fn) => files.get(this.#internal(fn, '[[FunctionLocation]]')?.value?.scriptId))
  }
}

let connection: Connection | undefined
let holders = 0

/** All that `run` reads shares one session, which is opened on demand and closed afterwards. */
export function sharingSession<T>(run: () => T): T {
  holders++
  try {
    return run()
  } finally {
    if (--holders === 0 && connection) {
      const open = connection
      connection = undefined
      orNothing(() => open.close())
    }
  }
}

/** Other runtimes have no inspector, a part of one, or one that is forbidden. */
function orNothing<T>(run: () => T): T | undefined {
  try {
    return run()
  } catch {
    return undefined
  }
}

/** `undefined` where the inspector cannot answer. */
export function ask<T>(question: (connection: Connection) => T): T | undefined {
  return sharingSession(() =>
    orNothing(() => {
      connection ??= new Connection(nodeModule('inspector') as InspectorModule)
      return question(connection)
    }),
  )
}

/** For each function, whether it is known to come from Node or an installed package. Slow, so only for errors. */
export function areFromPackages(functions: readonly AnyFunction[]): boolean[] {
  const files = ask((open) => open.filesOf(functions))
  return functions.map((_, i) => /^node:|[\\/]node_modules[\\/]/.test(files?.[i] ?? ''))
}
