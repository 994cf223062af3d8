import type { AddressInfo } from 'node:net'
import { openDatabase } from './database.js'
import { createService } from './service.js'

const server = createService(await openDatabase())

server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  console.log(`Listening on ${origin}. Try:
  curl '${origin}/invoices?q=book&sort=daysToPay' -H 'X-Tenant: 1'
  curl '${origin}/countries?q=reich' -H 'Accept-Language: de-CH'
  curl '${origin}/countries?q=land&lang=en'
  curl '${origin}/search?q=er'
  curl -X PATCH ${origin}/people/1 -H 'X-User: admin' -d '{"fullName": "Ada King"}'`)
})
