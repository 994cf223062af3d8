import * as kysely from 'kysely'

// Kysely 0.29 moved the Migrator to an entry point that 0.28 does not have.
const entryPoint = 'kysely/migration'
export const { Migrator } = (await import(/* @vite-ignore */ entryPoint).catch(() => kysely)) as {
  Migrator: new (props: {
    db: unknown
    provider: { getMigrations(): Promise<object> }
  }) => {
    migrateToLatest(): Promise<{ error?: unknown }>
  }
}
