import { fork } from 'node:child_process'
import { once } from 'node:events'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { connect } from '../clusters/connect.js'
import { raceOnOneRow } from '../clusters/counter.js'
import { READ, SCENARIO } from '../fixture/expected.js'
import { fill, read, runScenario } from '../fixture/scenario.js'
import { startGalera } from '../support/galera.js'
import { ask, startReplicated } from '../support/postgres.js'
import { pathOf, Site, until } from '../support/processes.js'

const SHARED_ID = 300
const SAVES = 280

function open(url) {
  const db = connect(url)
  onTestFinished(() => db.destroy())
  return db
}

/** One process for each URL. Every third save also writes a row that all of them share. */
async function saveAtOnce(urls, onSave = () => {}) {
  const db = open(urls[0])
  const saves = []
  const writers = urls.map((url, position) => {
    const ids = Array.from({ length: SAVES }, (_, i) => i + 1).filter((id) => id % urls.length === position)
    const job = JSON.stringify({ url, spareUrl: urls[0], ids, sharedId: SHARED_ID })
    const child = fork(pathOf('clusters/writer.ts'), [job], {
      execPath: pathOf('node_modules/node-24/bin/node'),
      execArgv: [],
    })
    onTestFinished(() => child.kill())
    const writer = { child, state: undefined, ended: once(child, 'exit') }
    child.on('message', (message) => {
      if (message.state) writer.state = message.state
      else onSave(url, saves.push({ ...message, url }))
    })
    return writer
  })
  const allAre = (state) => until(() => writers.every((writer) => writer.state === state))
  const rowOf = async (id) =>
    db.selectFrom('product').select(['code', 'editor']).where('id', '=', id).executeTakeFirst()
  const savedAs = (id) => ({ code: -id, editor: `user ${id}` })

  await allAre('loaded')
  for (const { child } of writers) child.send('go')
  await allAre('saved')
  expect(saves).toHaveLength(SAVES)
  for (const { id, error, pending } of saves) {
    const kept = error ? { ...savedAs(id), editedAt: expect.any(String) } : {}
    expect(pending).toEqual(id % 3 ? [kept] : [kept, kept])
    if (!error) expect(await rowOf(id)).toEqual(savedAs(id))
  }
  const shared = await rowOf(SHARED_ID)
  expect(shared).toEqual(savedAs(-shared.code))

  for (const { child, ended } of writers) {
    child.send('try again')
    expect(await ended).toEqual([0, null])
  }
  for (const { id } of saves) expect(await rowOf(id)).toEqual(savedAs(id))
  return saves
}

describe('a Galera cluster of three', () => {
  const site = new Site('mysql')
  let nodes: Awaited<ReturnType<typeof startGalera>>
  beforeAll(async () => {
    nodes = await startGalera(site)
  })
  afterAll(() => site.close())

  test('runs the fixture on one node, and gives the same on the others', async () => {
    expect(nodes.map(({ size }) => size())).toEqual([3, 3, 3])
    expect(await runScenario(open(nodes[0].url), 'mysql')).toEqual(SCENARIO)
    for (const { url } of nodes.slice(1)) expect(await read(open(url))).toEqual(READ)
  })

  test('loses no update when writers on all nodes race for one row', async () => {
    const { row, outcomes } = await raceOnOneRow(
      [0, 1, 2, 0, 1, 2].map((i) => nodes[i].url),
      25,
    )
    console.log(outcomes)
    expect([row, outcomes.saved]).toEqual([{ id: 1, total: 150, version: 151 }, 150])
    expect(outcomes['stale-row']).toBeGreaterThan(0)
  })

  test('loses no save when a node is killed among four writers', async () => {
    await fill(open(nodes[0].url), 'mysql')
    const doomed = nodes[2]
    let onDoomed = 0
    const saves = await saveAtOnce(
      [0, 1, 2, 2].map((i) => nodes[i].url),
      (url) => url === doomed.url && ++onDoomed === 30 && doomed.stop(),
    )
    expect(nodes[0].size()).toBe(2)
    const outcomes = (url) => saves.filter((save) => save.url === url).map(({ error }) => error ?? 'saved')
    expect(outcomes(doomed.url)).toEqual(expect.arrayContaining(['saved', 'ECONNREFUSED']))
    expect(outcomes(nodes[0].url)).toContain('saved')
    const counts = {}
    for (const { error = 'saved' } of saves) counts[error] = (counts[error] ?? 0) + 1
    console.log(counts)
  })
})

describe('PostgreSQL with a replica, behind PgBouncer', () => {
  const site = new Site('postgres')
  let urls: Awaited<ReturnType<typeof startReplicated>>
  beforeAll(async () => {
    urls = await startReplicated(site)
  })
  afterAll(() => site.close())

  test('runs the fixture on the primary, and gives the same on the replica', async () => {
    expect(await runScenario(open(urls.primary), 'postgres')).toEqual(SCENARIO)
    const written = await ask(urls.primary, 'select pg_current_wal_flush_lsn()')
    await until(() => ask(urls.replica, `select pg_last_wal_replay_lsn() >= '${written}'`))
    expect(await ask(urls.replica, 'select pg_is_in_recovery()')).toBe(true)
    expect(await read(open(urls.replica))).toEqual(READ)
  })

  test('loses no update when writers race for one row', async () => {
    const { row, outcomes } = await raceOnOneRow(Array(6).fill(urls.primary), 25)
    expect([row, outcomes]).toEqual([
      { id: 1, total: 150, version: 151 },
      { saved: 150, 'stale-row': expect.any(Number) },
    ])
  })

  test('four writers that share two sessions keep their own users', async () => {
    await fill(open(urls.primary), 'postgres')
    const saves = await saveAtOnce(Array(4).fill(urls.primary))
    expect(saves.filter(({ error }) => error)).toEqual([])
  })
})
