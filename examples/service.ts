import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { Kysely } from 'kysely'
import { ComputedError, currentLocale, requestContext } from 'kysely-computed'
import { z } from 'zod'
import { countryMatches } from './countries.js'
import { HttpError, parseInput, readJson, urlOf } from './http.js'
import { answerInvoices } from './invoices/routes.js'
import { search } from './people.js'
import type { Schema } from './schema.js'

const Rename = z.object({ fullName: z.string().trim().min(1) })

async function answer(db: Kysely<Schema>, request: IncomingMessage): Promise<unknown> {
  const { pathname, searchParams } = urlOf(request)
  const route = `${request.method} ${pathname}`
  const text = (searchParams.get('q') ?? '').trim().normalize()

  if (pathname.startsWith('/invoices')) return answerInvoices(db, request)
  if (route === 'GET /countries') {
    const rows = await db
      .selectFrom('country')
      .select(['code', 'name'])
      .where(countryMatches.on('country', text))
      .execute()
    // SQLite has no collation for a language.
    const { compare } = new Intl.Collator(currentLocale())
    return rows.sort((a, b) => compare(a.name, b.name))
  }
  if (route === 'GET /search') {
    return db
      .selectFrom('named')
      .select(['entityTable', 'displayName'])
      .where(search.on('named', text))
      .orderBy('displayName')
      .execute()
  }
  const [, id] = /^PATCH \/people\/(\d+)$/.exec(route) ?? []
  if (!id) throw new HttpError(404, 'Try GET /invoices, GET /countries?q=, GET /search?q= or PATCH /people/1.')
  const person = await db
    .updateTable('person')
    .set(parseInput(Rename, await readJson(request)))
    .where('id', '=', Number(id))
    .returning(['id', 'fullName', 'editDate', 'editor'])
    .executeTakeFirst()
  if (!person) throw new HttpError(404, `There is no person ${id}.`)
  return person
}

function send(response: ServerResponse, status: number, body: unknown): void {
  const headers = {
    'content-type': 'application/json; charset=utf-8',
    'content-language': currentLocale() ?? 'en',
    vary: 'accept-language',
  }
  response.writeHead(status, headers).end(JSON.stringify(body))
}

export function createService(db: Kysely<Schema>): Server {
  const context = requestContext({
    locales: ['en', 'de'],
    locale: (request) => urlOf(request).searchParams.get('lang'),
    timeZone: (request) => urlOf(request).searchParams.get('zone') || 'UTC',
    // A real service takes the user from its session. This one believes a header.
    user: (request) => request.headers['x-user']?.toString(),
  })
  return createServer((request, response) =>
    context(request, response, async (failure) => {
      try {
        // An unknown time zone.
        if (failure instanceof ComputedError) throw new HttpError(400, failure.message)
        if (failure) throw failure
        send(response, 200, await answer(db, request))
      } catch (error) {
        if (error instanceof HttpError) return send(response, error.status, { error: error.message })
        console.error(error)
        send(response, 500, { error: 'Internal error.' })
      }
    }),
  )
}
