import { ComputedError } from '../errors.js'
import type { Relation } from './model.js'

/**
 * Whether an object of the relation's target passes its `where`. One for which that throws does not, as a getter that
 * throws is NULL. The exception is a read of something that was not loaded, since the answer is then unknown.
 */
export function passesWhere({ where }: Relation, object: object): boolean {
  try {
    return !where || !!where(object as never)
  } catch (error) {
    if (error instanceof ComputedError && error.code === 'not-loaded') throw error
    return false
  }
}
