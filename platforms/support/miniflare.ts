import { Miniflare } from 'miniflare'

/** A Worker on loopback, with an empty D1 database as `env.DB`. */
export function startWorker(script, compatibilityFlags = []) {
  return new Miniflare({
    script,
    modules: true,
    compatibilityDate: '2026-04-01',
    compatibilityFlags,
    d1Databases: ['DB'],
    host: '127.0.0.1',
    // Otherwise it downloads a sample of `request.cf`.
    cf: false,
  })
}
