import type { AnyFunction } from '../../model/model.js'
import { peek } from '../../model/values.js'

// A function's closure, read through a session of Node's inspector inside this process. No port is opened.

export type Variables = Readonly<Record<string, unknown>>

interface Remote {
  readonly objectId?: string
  readonly value?: { readonly scriptId?: string }
}
interface Answer {
  readonly result?: Remote
  readonly internalProperties?: readonly { readonly name: string; readonly value?: Remote }[]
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

/** Each reading copies a whole module's variables, which would be a load on the collector for as long as `fn` lives. */
function onlyMentioned(source: string, variables: Variables): Variables {
  // A name may have escapes, or letters that this pattern does not know.
  if (/\\u|[^\0-\x7f]/.test(source)) return variables
  const names = source.match(/[a-z_$][\w$]*/gi)?.filter((name) => Object.hasOwn(variables, name)) ?? []
  return Object.fromEntries(names.map((name) => [name, peek(variables, name)]))
}

class Connection {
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

  #internal(fn: AnyFunction, name: string): Remote | undefined {
    this.#mailbox.item = fn
    const objectId = this.#onMailbox('function () { return this.item }')?.objectId
    const { internalProperties } = this.#post('Runtime.getProperties', { objectId, ownProperties: true })
    return internalProperties?.find((property) => property.name === name)?.value
  }

  scopesOf(fn: AnyFunction): Variables[] {
    const objectId = this.#internal(fn, '[[Scopes]]')?.objectId
    this.#onMailbox('function (item) { this.item = item }', { objectId })
    this.#post('Runtime.releaseObject', { objectId })
    const scopes = Array.from(this.#mailbox.item as ArrayLike<{ description: string; object: Variables }>)
    if (scopes.at(-1)?.description !== 'Global') throw new Error('The scopes have an unknown form')
    const source = Function.prototype.toString.call(fn)
    return scopes.slice(0, -1).map(({ object }) => onlyMentioned(source, object))
  }

  filesOf(functions: readonly AnyFunction[]): (string | undefined)[] {
    const files = new Map<string | undefined, string>()
    this.#session.on('Debugger.scriptParsed', ({ params }) => files.set(params.scriptId, params.url))
    this.#post('Debugger.enable')
    this.#post('Debugger.disable')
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
    if (--holders === 0) {
      const open = connection
      connection = undefined
      orNothing(() => open?.close())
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

function ask<T>(question: (connection: Connection) => T): T | undefined {
  return sharingSession(() =>
    orNothing(() => {
      // Not imported, so that bundlers do not see it.
      connection ??= new Connection(globalThis.process.getBuiltinModule('node:inspector') as unknown as InspectorModule)
      return question(connection)
    }),
  )
}

let closures = new WeakMap<AnyFunction, readonly Variables[] | undefined>()

/** A new plugin sees the variables as they are now. */
export function forgetClosures(): void {
  closures = new WeakMap()
}

/** Innermost first, without the global one. `undefined` where they cannot be read. */
export function scopesOf(fn: AnyFunction): readonly Variables[] | undefined {
  if (!closures.has(fn))
    closures.set(
      fn,
      ask((open) => open.scopesOf(fn)),
    )
  return closures.get(fn)
}

/** For each function, whether it is known to come from an installed package. Slow, so only for errors. */
export function areFromPackages(functions: readonly AnyFunction[]): boolean[] {
  const files = ask((open) => open.filesOf(functions))
  return functions.map((_, i) => /[\\/]node_modules[\\/]/.test(files?.[i] ?? ''))
}
