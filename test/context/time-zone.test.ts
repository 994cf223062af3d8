import { currentTimeZone, requestContext, setDefaultContext, withContext } from 'kysely-computed'
import { expect, test } from 'vitest'
import { boundedCache } from '../../src/context/time-zone.js'
import { inProcessZone } from '../support/zones.js'

test("the zone is inherited, and is the process's where none is set", () =>
  inProcessZone('Europe/Berlin', () => {
    const inTokyo = (inner) => withContext({ timeZone: 'asia/tokyo' }, () => withContext(inner, currentTimeZone))
    expect([currentTimeZone(), inTokyo({ user: 1 }), inTokyo({ timeZone: null })]).toEqual([
      'Europe/Berlin',
      'Asia/Tokyo',
      'Europe/Berlin',
    ])
  }))

test('setDefaultContext sets the zone outside any context', () => {
  try {
    setDefaultContext({ timeZone: 'Europe/Dublin' })
    expect(currentTimeZone()).toBe('Europe/Dublin')
  } finally {
    setDefaultContext({})
  }
})

test.each(['', 'Mars/Olympus', "Asia/Tokyo'", 9, {}])('%j is no zone', (timeZone) => {
  expect(() => withContext({ timeZone }, () => {})).toThrow(/is not a time zone/)
})

test("requestContext takes a request's zone, and hands an unknown one to next", () => {
  const middleware = requestContext({ timeZone: (request) => request.headers.zone })
  const outcomes = []
  for (const zone of ['Asia/Tokyo', undefined, 'Mars/Olympus'])
    withContext({ timeZone: 'Europe/Dublin' }, () =>
      middleware({ headers: { zone }, emit() {} }, {}, (error) => outcomes.push(error?.code ?? currentTimeZone())),
    )
  expect(outcomes).toEqual(['Asia/Tokyo', currentTimeZone(), 'invalid-argument'])
})

test('the cache of zones and formats forgets old keys', () => {
  const cached = boundedCache()
  expect([cached('first', () => 1), cached('first', () => 2)]).toEqual([1, 1])
  for (let n = 0; n < 1000; n++) cached(String(n), () => n)
  expect(cached('first', () => 3)).toBe(3)
})
