import type { IncomingMessage } from 'node:http'
import { type Context, checkUser, keepContext, withContext } from './context.js'
import { negotiateLocale, parseOffers } from './negotiate-locale.js'
import { parseTimeZone } from './time-zone.js'

/**
 * The options of {@link requestContext}.
 *
 * @example
 * const options: RequestContextOptions = { locales: ['en', 'de'] }
 */
export interface RequestContextOptions<Request = IncomingMessage> {
  /** The supported locales. The first is the default. */
  readonly locales?: readonly string[]
  /** An explicit choice, such as `?lang=`. Where it gives a tag, `Accept-Language` is not read. */
  readonly locale?: (request: Request) => string | null | undefined
  /** The user's time zone. Where it gives none, the process's holds. An unknown one is an error. */
  readonly timeZone?: (request: Request) => Context['timeZone']
  /** The user that writes are stamped with. */
  readonly user?: (request: Request) => Context['user'] | PromiseLike<Context['user']>
}

/**
 * Middleware for node:http, Connect and Express that runs the rest of a request in its locale and time zone, and as its user.
 * An error from a callback goes to `next`.
 *
 * @example
 * const middleware = requestContext({ locales: ['en', 'de'], user: (req) => req.headers.from })
 */
export function requestContext<Request extends IncomingMessage = IncomingMessage>(
  options: RequestContextOptions<Request>,
): (request: Request, response: unknown, next: (error?: unknown) => void) => void {
  const { locales } = options
  if (locales) parseOffers(locales)

  return (request, _response, next) => {
    let locale: Context['locale']
    let timeZone: Context['timeZone']
    let user: Context['user'] | Promise<Context['user']>
    try {
      const chosen = options.locale?.(request)
      locale = locales ? negotiateLocale(chosen || request.headers['accept-language'], locales) : chosen
      const zone = options.timeZone?.(request)
      timeZone = options.timeZone && (zone ? parseTimeZone(zone) : null)
      const given = options.user?.(request)
      user = typeof given === 'object' && given?.then ? Promise.resolve(given).then(checkUser) : checkUser(given)
    } catch (error) {
      return next(error)
    }

    // A kept-alive socket may carry its previous request's context, so nothing is inherited for a missing value.
    const enter = (id: Context['user']): void =>
      withContext(
        { locale: (locales || options.locale) && (locale ?? null), timeZone, user: options.user && (id ?? null) },
        () => {
          emitInContext(request)
          next()
        },
      )
    if (user instanceof Promise) user.then(enter, next)
    else enter(user)
  }
}

type Run = (emit: () => boolean) => boolean
const latestContexts = new WeakMap<IncomingMessage, { run: Run }>()

/** Body events come from the socket, outside the context. A later middleware's context replaces an earlier one's. */
function emitInContext(request: IncomingMessage): void {
  const run: Run = keepContext((emit) => emit())
  const earlier = latestContexts.get(request)
  if (earlier) {
    earlier.run = run
    return
  }
  const latest = { run }
  const { emit } = request
  latestContexts.set(request, latest)
  request.emit = (...args: unknown[]) => latest.run(() => Reflect.apply(emit, request, args))
}
