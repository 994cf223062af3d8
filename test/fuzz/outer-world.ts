import assert from 'node:assert'
import { AsyncLocalStorage } from 'node:async_hooks'
import fc from 'fast-check'
import { sql } from 'kysely'
import * as imported from '../support/live-binding.js'

// An application's state, the routes by which a getter can read it, and the ways in which it changes.

const STATE = `
  let id = 1, name = 'a', isAdmin = true, later, settings = { rate: 2 }, pick = (x) => x + 1, lazy
  const USER = Symbol('user')
  const config = { limit: 1, deep: { name: 'A' }, since: new Date(0), pattern: /^a/, get twice() { return id * 2 } }
  let ids = [1, 2]
  const blocked = new Set([3]), rates = new Map([['a', 1]]), labels = { a: 'first' }
  const first = { id: 1 }, second = { id: 2 }
  let chosen = first
  const frozen = Object.freeze({ inner: config.deep, get id() { return id } })
  const hidden = new Proxy({}, { get: (_, key) => (key === 'id' ? id : undefined), has: () => isAdmin })
  class Account { #id; constructor(id) { this.#id = id } get id() { return this.#id } owns(x) { return x === id } }
  class Limits { static max = 2 }
  const quiet = { debug() {}, info() {}, warn() {}, error() {} }
  const metrics = { count: 0, hit() { return ++this.count } }
  const requests = new AsyncLocalStorage()
  const currentUser = () => {
    const store = requests.getStore()
    return store instanceof Map ? store.get('user') : typeof store === 'function' ? store() : store.user ?? store[USER]
  }
  const currentId = () => id
  const session = () => ({ id, owns: (x) => x === id })
  const matcher = () => { const own = currentUser().id; return (x) => x === own }
  const scaled = (x) => x * settings.rate
  const auth = () => ({ requireAdmin() { if (!isAdmin) throw new Error('forbidden') } })
  const check = () => { if (!currentUser().isAdmin) { const e = new Error('forbidden'); throw e } }
  const checkUser = (user) => assert.ok(user.isAdmin)
  const lookUp = (key) => (lazy ??= new Map([['a', id]])).get(key) ?? 0
  const stores = {
    plain: (user) => ({ user }),
    symbol: (user) => ({ [USER]: user }),
    unlisted: (user) => Object.defineProperty({}, 'user', { value: user }),
    frozen: (user) => Object.freeze({ user: Object.freeze(user) }),
    inherited: (user) => Object.create({ user }),
    private: (user) => new (class { #user = user; get user() { return this.#user } })(),
    map: (user) => new Map([['user', user]]),
    proxy: (user) => new Proxy({}, { get: (_, key) => (key === 'user' ? user : undefined) }),
    function: (user) => () => user,
    booby: (user) => ({ user, get unread() { touched.push('unread') } }),
  }`

const NAMES = [
  'id, name, isAdmin, later, settings, pick, lazy, USER, config, ids, blocked, rates, labels, first, second, chosen, frozen',
  'hidden, Account, Limits, quiet, metrics, requests, currentUser, currentId, session, matcher, scaled, auth, check',
  'checkUser, lookUp, assert, imported, URLSearchParams',
].join(', ')

/** `v` is a small number. */
export const CHANGES = [
  'id = v',
  "name = ['a', 'A', 'B', \"O'Brien\"][v]",
  'isAdmin = !isAdmin',
  'later = v === 0 ? undefined : { id: v }',
  'settings = { rate: v }',
  'settings.rate = v',
  'pick = v % 2 ? (x) => x + v : (x) => -x',
  'lazy = undefined',
  'config.limit = v',
  'config.deep.name = name',
  "config.deep = { name: 'B' }",
  'config.since.setUTCFullYear(1990 + 10 * v)',
  'config.pattern = v % 2 ? /^A/ : /a$/',
  'ids.push(v)',
  'ids[0] = v',
  'ids = [v]',
  'blocked.delete(v) || blocked.add(v)',
  'rates.set(name, v)',
  'labels[name] = String(v)',
  'delete labels.a',
  'chosen = v % 2 ? first : second',
  'Limits.max = v',
  'imported.setImportedId(v)',
  'globalThis.testTenant = v',
  'process.env.TEST_TENANT = String(v)',
]

export const STORES = 'none plain symbol unlisted frozen inherited private map proxy function booby'.split(' ')

const number = fc.constantFrom(
  ...['id', 'later?.id ?? 0', 'later.id', 'settings.rate', 'config.limit', 'config.twice', 'frozen.id', 'hidden.id'],
  ...['ids.length', 'ids[0]', 'ids.at(-1)', 'Math.max(...ids)', 'blocked.size', "rates.get('a') ?? 0", 'chosen.id'],
  ...['Limits.max', 'imported.importedId', 'globalThis.testTenant', 'Number(process.env.TEST_TENANT ?? 0)'],
  ...['currentId()', 'session().id', 'pick(1)', 'scaled(1)', 'new Account(id).id', 'Object.keys(labels).length'],
  ...['currentUser().id', 'requests.getStore()?.user?.id ?? 0', 'requests.getStore()[USER].id'],
  ...['config.since.getFullYear()', 'JSON.stringify(settings).length + settings.rate', '({ ...settings }).rate'],
)
const text = fc.constantFrom(
  ...['name', 'config.deep.name', 'frozen.inner.name', "labels.a ?? 'B'", 'currentUser().name', "ids.join('')"],
  'String(new URLSearchParams({ name })).slice(5)',
)
const flag = fc.constantFrom(
  ...['isAdmin', 'chosen === first', "'a' in labels", "'any' in hidden", 'later instanceof Object'],
  ...['currentUser().isAdmin', 'blocked.has(id)', 'frozen.inner === config.deep', "typeof later === 'object'"],
)
const fill = (template, ...parts) =>
  fc.tuple(...parts).map((values) => template.replace(/\$(\d)/g, (_, i) => `(${values[i]})`))
const test = fc.oneof(
  ...[fill('r.id === $0', number), fill('r.s === $0', text), fill('$0 && r.b', flag), fill('r.i < $0', number)],
  fc.constantFrom(
    ...['ids.includes(r.id)', 'blocked.has(r.id)', 'new Set(blocked).has(r.id)', 'new Set(ids).has(r.id)'],
    ...['[...blocked].includes(r.id)', 'ids.slice(1).some((x) => x === r.id)', 'Array.from(blocked).includes(r.id)'],
    ...['new Map(rates).has(r.s)', 'r.s in labels', 'labels[r.s] === undefined', '({ ...labels })[r.s] === undefined'],
    ...['r.d > config.since', 'config.pattern.test(r.s)', 'session().owns(r.id)', 'matcher()(r.id)'],
    ...['new Account(0).owns(r.id)', 'currentUser().teams.includes(r.id)', '[first].includes(chosen) && r.b'],
  ),
)
const result = fc.oneof(
  test,
  ...[fill('$0 || $1', test, test), fill('$0 ? $1 : $2', test, number, number), fill('r.s + $0', text)],
  ...[fill('r.gross + $0', number), fill('r.b ? $0 : null', fc.oneof(number, text, flag))],
  fc.constantFrom('pick(r.id)', 'scaled(r.id)', 'rates.get(r.s) ?? 0', 'lookUp(r.s)', 'r.gross'),
)
const guard = fc.oneof(
  fc.constantFrom('auth().requireAdmin()', 'check()', 'checkUser(currentUser())', 'metrics.hit()', 'metrics.miss?.()'),
  fill('assert.ok($0)', flag),
  fill('if (!$0) throw new Error()', flag),
  fill('quiet.debug($0)', fc.oneof(number, text)),
  fill('quiet.debug(r.x.toLocaleString(), [r.x.toLocaleString($0 > 9 ? "de" : "en")])', number),
  fc.constantFrom('quiet.debug(r.gross.toLocaleString())', '{ const user = currentUser(); if (r.b) checkUser(user) }'),
)
const statement = fc.oneof(
  guard,
  guard.map((line) => `if (r.b) ${line}`),
)

/** The source of a `computed` entry. */
export const definition = fc.oneof(
  {
    weight: 9,
    arbitrary: fc
      .tuple(fc.array(statement, { maxLength: 2 }), result)
      .map(([lines, value]) => `(r) => { ${[...lines, `return ${value}`].join('; ')} }`),
  },
  fc.oneof(
    fill("{ type: 'integer?', get: (r) => r.id + $0, sql: (eb, ref) => eb(ref('id'), '+', eb.val($0)) }", number),
    fill(
      "{ type: 'boolean?', get: (r) => r.id === 1 && $0, sql: (eb, ref) => $0 ? eb(ref('id'), '=', 1) : sql`1 = 0` }",
      flag,
    ),
  ),
)

/** A fresh application with this definition. */
export function worldWith(source) {
  imported.setImportedId(1)
  globalThis.testTenant = 1
  delete process.env.TEST_TENANT
  const body = `${STATE}
    return {
      value: ${source},
      gross: (r) => r.id * settings.rate,
      uses: () => [${NAMES}],
      changes: [${CHANGES.map((change) => `(v) => { ${change} }`)}],
      touched,
      inRequest: (store, user, run) => (store === 'none' ? run() : requests.run(stores[store](user), run)),
    }`
  const given = { AsyncLocalStorage, assert, imported, sql, touched: [] }
  return new Function(...Object.keys(given), `'use strict'; ${body}`)(...Object.values(given))
}
