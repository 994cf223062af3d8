// The entry for Node, which before 20.16 and 22.3 gives its modules to an import only.
import { AsyncLocalStorage } from 'node:async_hooks'
import { type ActiveContext, offerStorage } from './context/storage.js'

offerStorage(AsyncLocalStorage<ActiveContext>)

export * from './index.js'
