import { joined, quoted, type Sql } from '../sql.js'

export function text(value: string): Sql {
  return value.includes('\0') ? joined(value.split('\0').map(quoted), ' || char(0) || ') : quoted(value)
}
