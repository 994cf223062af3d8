import { negotiateLocale, withContext } from 'kysely-computed'
import { cookies, headers } from 'next/headers'

export async function inRequest<T>(run: (locale: string) => T) {
  const locale = negotiateLocale((await headers()).get('accept-language'), ['en', 'de'])
  const user = (await cookies()).get('user')?.value ?? null // In a real application, from the session
  return withContext({ locale, user }, () => run(locale))
}
