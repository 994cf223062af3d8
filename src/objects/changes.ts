import { type Change, trackerOf } from './tracker.js'

/**
 * Listens to a tracked object: it is told of a changed field, then of every computed property that depends on it.
 * Gives the function that stops listening.
 *
 * @example
 * const stop = onChange(people.track(ada), ({ property, value }) => console.log(property, value))
 */
export function onChange<T extends object>(tracked: T, listener: (change: Change<T>) => void): () => void {
  return trackerOf(tracked).listeners.add((change) => listener(change as Change<T>))
}

/**
 * The columns of a tracked object that are not saved yet, with their new values.
 *
 * @example
 * const tracked = people.track(ada)
 * tracked.lastName = 'King'
 * changes(tracked) // { lastName: 'King' }
 */
export function changes<T extends object>(tracked: T): Partial<T> {
  return Object.fromEntries(trackerOf(tracked).pending()) as Partial<T>
}
