import { currentLocale, withLocale } from 'kysely-computed'
import { runScenario } from '../fixture/scenario.ts'
import { db } from './db.ts'

const later = async (locale: string) =>
  withLocale(locale, async () => {
    await new Promise((resolve) => setTimeout(resolve))
    return currentLocale()
  })

const report = {
  scenario: await runScenario(db, 'postgres'),
  beside: await Promise.all([later('de'), later('fr').catch(({ code }) => code), later('de')]),
}
;(document.querySelector('output') as HTMLOutputElement).textContent = JSON.stringify(report)
