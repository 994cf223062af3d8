// The table that filters.js searches, and each filter beside the SQL that an expert would write for it.
import { entity, expression } from './library.js'
import { analyze, DIGITS, numbers } from './servers.js'

export const ROWS = Number(process.env.BENCH_ROWS ?? 1_000_000)
const NOTES = Math.min(ROWS, 200_000)
const MINUTE = 60_000
const DAY = 86_400_000
/** There is a row for each ten minutes from here on. */
const START = Date.UTC(2023, 11, 25)
export const NOW = START + 7 * DAY
const STATES = ['open', 'failed', 'done']
const LEVELS = { open: 1, failed: 2, done: 0 }
const OWNER = '00000000-0000-4000-8000-000000000077'

const TYPES = {
  SQLite: { at: 'text', uuid: 'text', state: 'text', code: 'text' },
  PostgreSQL: { at: 'timestamptz', uuid: 'uuid', state: 'state', code: 'text collate "C"' },
  MySQL: { at: 'datetime(3)', uuid: 'char(36)', state: "enum('open', 'failed', 'done')", code: 'varchar(20)' },
}
const INSTANT = {
  SQLite: (seconds) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${seconds}, 'unixepoch')`,
  PostgreSQL: (seconds) => `to_timestamp(${seconds})`,
  MySQL: (seconds) => `timestampadd(second, ${seconds}, '1970-01-01')`,
}
const INDEXED = ['at', 'ms', 'code', 'nick', 'state', 'owner', 'tries', 'net', 'team_id']

/** Texts, arrays and documents to search. Only PostgreSQL has indexes for that. */
function noteStatements(engine) {
  const title = "concat('Note ', (i * 7919.0) / 13, case when i % 5000 = 0 then ' by Zorro' else ' by Anna' end)"
  if (engine === 'SQLite') return [`create table note as select i as id, ${title} as name from ${numbers(NOTES)}`]
  const tag = "concat('t', i % 5000)"
  return [
    'create extension if not exists pg_trgm',
    `create table note as select i as id, ${title} as name, ${title} as loose_name, cast(to_timestamp(i * 600) as text) as stamp, array[${tag}, 'all'] as tags, jsonb_build_array(${tag}, 'all') as labels, jsonb_build_object('batch', ${tag}) as meta from ${numbers(NOTES)}`,
    ...['(stamp)', 'using gin (tags)', 'using gin (labels)', "((meta->>'batch'))", 'using gin (name gin_trgm_ops)'].map(
      (index) => `create index on note ${index}`,
    ),
    analyze(engine, 'note'),
  ]
}

export function statementsFor(engine) {
  const type = TYPES[engine]
  const seconds = `${START / 1000} + i * ${engine === 'PostgreSQL' ? '600::bigint' : 600}`
  const cast = (value, name) => (engine === 'PostgreSQL' ? `cast(${value} as ${name})` : value)
  const values = [
    'i',
    INSTANT[engine](seconds),
    `(${seconds}) * 1000`,
    INSTANT[engine](seconds),
    "concat(case when i % 1000 = 0 then 'INT-' else 'c' end, i)",
    "case when i % 10 > 0 then concat('n', i) end",
    cast("case when i % 1000 = 1 then 'failed' when i % 1000 = 2 then 'open' else 'done' end", 'state'),
    cast("concat('00000000-0000-4000-8000-00000000', substr(concat(10000 + i % 1000), 2))", 'uuid'),
    'i % 10007',
    'i % 10007',
    '(i % 100003) / 4.0',
    'i % 1000',
    `case when i % 3 = 0 then ${INSTANT[engine](seconds)} end`,
  ]
  return [
    ...(engine === 'PostgreSQL' ? ["create type state as enum ('open', 'failed', 'done')"] : []),
    ...DIGITS,
    `create table job (id integer primary key, at ${type.at} not null, ms bigint not null, loose_at ${type.at} not null, code ${type.code} not null, nick ${type.code}, state ${type.state} not null, owner ${type.uuid} not null, tries integer not null, loose_tries integer not null, net double precision not null, team_id integer, archived_at ${type.at} null)`,
    `insert into job select ${values.join(', ')} from ${numbers(ROWS)}`,
    'create table team (id integer primary key, name varchar(20) not null)',
    `insert into team select i, case when i = 7 then 'Blue' else concat('Team ', i) end from ${numbers(2000)}`,
    ...(engine === 'MySQL' ? [] : noteStatements(engine)),
    'create index team_name on team (name)',
    ...INDEXED.map((column) => `create index job_${column} on job (${column})`),
    ...['job', 'team'].map((table) => analyze(engine, table)),
  ]
}

class Job {}
class Team {}
const jobs = entity(Job, {
  table: 'job',
  key: 'id',
  columns: {
    id: 'integer',
    at: 'timestamp',
    ms: { type: 'timestamp', stored: 'epoch-ms' },
    loose_at: 'timestamp',
    code: 'text',
    nick: 'text?',
    state: { type: 'enum', values: STATES },
    owner: 'uuid',
    tries: 'integer',
    loose_tries: 'integer',
    net: 'number',
    team_id: 'integer?',
    archived_at: 'timestamp?',
  },
  relations: { team: { one: () => Team, by: 'team_id' } },
  uses: () => [DAY, LEVELS],
  computed: {
    isOver: (job) => job.at < new Date(),
    isOverByEpoch: (job) => job.ms < new Date(),
    isOverUnindexed: (job) => job.loose_at < new Date(),
    isStale: (job) => Date.now() - job.at.getTime() > DAY,
    isRetried: (job) => job.isOver && job.tries > 5,
    year: (job) => job.at.getUTCFullYear(),
    since: (job) => job.at,
    hasFailed: (job) => job.state === 'failed',
    level: (job) => LEVELS[job.state],
    isInternal: (job) => job.code.startsWith('INT-'),
    isKnown: (job) => ['c5', 'c77', 'INT-1000'].includes(job.code),
    handle: (job) => job.nick ?? job.code,
    phase: (job) => {
      if (job.archived_at) return 'archived'
      return job.tries > 9996 ? 'stuck' : 'fine'
    },
    decade: (job) => Math.floor(job.tries / 10),
    decadeUnindexed: (job) => Math.floor(job.loose_tries / 10),
    gross: (job) => job.net * 1.2,
    teamName: (job) => job.team?.name ?? null,
  },
})
const teams = entity(Team, {
  table: 'team',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { jobs: { many: () => Job, by: 'team_id' } },
  computed: { jobCount: (team) => team.jobs.length, isLate: (team) => team.jobs.some((job) => job.isStale) },
})
class Note {}
const notes = entity(Note, {
  table: 'note',
  key: 'id',
  columns: {
    id: 'integer',
    name: 'text',
    loose_name: 'text',
    stamp: 'text',
    tags: 'text[]',
    labels: { type: 'json', shape: ['text'] },
    meta: { type: 'json', shape: { batch: 'text' } },
  },
})
export const entities = [jobs, teams, notes]

function searchesFor(engine) {
  const search = (title, test, value, expert) => {
    const tested = expression(notes, test)
    return { title, table: 'note', condition: () => tested.on('note', value), expert, target: 1.3 }
  }
  const inAnyCase = (title, expert) =>
    search(title, (note, part) => note.name.toLowerCase().includes(part), 'zorro', expert)
  if (engine === 'MySQL') return []
  if (engine === 'SQLite') return [inAnyCase('no index: a search in any case', "lower(name) like '%zorro%'")]
  return [
    search('stamp < from', (note, from) => note.stamp < from, '1970-01-03', "stamp < '1970-01-03'"),
    search('a text[] includes', (note, tag) => note.tags.includes(tag), 't7', "tags @> '{t7}'"),
    search('a jsonb array includes', (note, tag) => note.labels.includes(tag), 't7', `labels @> '["t7"]'`),
    search('meta.batch === batch', (note, batch) => note.meta.batch === batch, 't7', "meta->>'batch' = 't7'"),
    search('includes', (note, part) => note.name.includes(part), 'Zorro', "name like '%Zorro%'"),
    search('endsWith', (note, part) => note.name.endsWith(part), 'Zorro', "name like '%Zorro'"),
    inAnyCase('a search in any case', "name ilike '%zorro%'"),
    search(
      'no index: a search in any case',
      (note, part) => note.loose_name.toLowerCase().includes(part),
      'zorro',
      "lower(loose_name) like '%zorro%'",
    ),
  ]
}
const isOwnedBy = expression(jobs, (job, owner) => job.owner === owner)

/** `wide` filters match most rows or have no index, and are judged against the getter's direct SQL. */
export function casesFor(engine) {
  const at = (time) => {
    const iso = new Date(time).toISOString()
    return `'${engine === 'MySQL' ? iso.slice(0, -1).replace('T', ' ') : iso}'`
  }
  const filter = (title, condition, expert, more) => ({ title, condition, expert, table: 'job', ...more })
  const is =
    (name, operator = '=', value = true) =>
    (eb) =>
      eb(name, operator, value)
  const prefix = engine === 'SQLite' ? "code >= 'INT-' and code < 'INT.'" : "code like 'INT-%'"
  const wide = { isWide: true }
  return [
    filter('at < new Date()', is('isOver'), `at < ${at(NOW)}`),
    filter('the same, in epoch milliseconds', is('isOverByEpoch'), `ms < ${NOW}`),
    filter('Date.now() - at > DAY', is('isStale'), `at < ${at(NOW - DAY)}`),
    filter('isOver && tries > 5', is('isRetried'), `at < ${at(NOW)} and tries > 5`),
    filter('the UTC year', is('year', '=', 2023), `at >= ${at(Date.UTC(2023, 0))} and at < ${at(Date.UTC(2024, 0))}`),
    filter('a timestamp passed through', is('since', '<', new Date(NOW + MINUTE)), `at < ${at(NOW + MINUTE)}`),
    filter("state === 'failed'", is('hasFailed'), "state = 'failed'"),
    filter('a lookup table', is('level', '>=', 1), "state in ('open', 'failed')"),
    filter('owner === argument', () => isOwnedBy.on('job', OWNER), `owner = '${OWNER}'`),
    filter('startsWith', is('isInternal'), prefix),
    filter('a list includes code', is('isKnown'), "code in ('c5', 'c77', 'INT-1000')"),
    filter('nick ?? code', is('handle', '=', 'c50'), "nick = 'c50' or (nick is null and code = 'c50')"),
    filter('a branch of an if chain', is('phase', '=', 'stuck'), 'archived_at is null and tries > 9996'),
    filter('Math.floor(tries / 10)', is('decade', '=', 7), 'tries between 70 and 79'),
    filter('net * 1.2', is('gross', '>', 29970.1), 'net > 24975.1'),
    filter('team?.name', is('teamName', '=', 'Blue'), "team_id in (select id from team where name = 'Blue')"),
    filter('jobs.length > 0', is('jobCount', '>', 0), 'exists (select 1 from job where team_id = team.id)', {
      table: 'team',
    }),
    filter('jobs.some(isStale)', is('isLate'), `id in (select team_id from job where at < ${at(NOW - DAY)})`, {
      table: 'team',
    }),
    ...searchesFor(engine),
    filter('most rows: a date', is('isOver', '=', false), `at >= ${at(NOW)}`, wide),
    filter('most rows: a branch', is('phase', '=', 'fine'), 'archived_at is null and tries <= 9996', wide),
    filter('most rows: net * 1.2', is('gross', '>', 100), 'net > 83.34', wide),
    filter('no index: a date', is('isOverUnindexed'), `loose_at < ${at(NOW)}`, wide),
    filter('no index: Math.floor', is('decadeUnindexed', '=', 7), 'loose_tries between 70 and 79', wide),
  ]
}
