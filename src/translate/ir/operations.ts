/** What the simplifier and the engines need to know of an operation. A flag that is left out does not hold. */
export interface Traits {
  /**
   * When it gives NULL. Left out, that is exactly when an argument is NULL. A `'tolerant'` one can have a value even
   * then, as a replacement without a match does. One with its `'own'` rule can be NULL, or not, whatever its arguments are.
   */
  readonly nulls?: 'never' | 'tolerant' | 'own'
  /** No engine has a row for it, since the emitter writes it by itself or it never reaches SQL. */
  readonly isStructural?: true
  /** It ranges over the rows of `row`'s table. Its arguments are the filter, then the value. */
  readonly isSubquery?: true
  /** A subquery that always gives one row, which sums up the others. */
  readonly isAggregate?: true
  /** A subquery that has the keys to order by after its value. */
  readonly isOrdered?: true
  /** It takes any number of terms, which databases parse as one level each. */
  readonly isChain?: true
  /** One of `= <> < <= > >=`. */
  readonly isComparison?: true
  /** Its value is that of one of its arguments, picked by a condition or a key. */
  readonly isChoice?: true
  /** It can give a stored value as it is, such as a boolean that is stored as 2. */
  readonly passesOn?: true
  /** It reads its column as it is stored, without the engine's conversion. */
  readonly readsStored?: true
  /** The database already holds its result as a double or a 64-bit integer, so that needs no cast. */
  readonly isWide?: true
  /** Its number has no fraction. */
  readonly isRounded?: true
  /** Its text does not take the collation of a column among its arguments. */
  readonly isUncollated?: true
  /** Its text is a number, printed so that it reads back the same. */
  readonly printsNumber?: true
  /** It takes a timestamp apart. */
  readonly readsDate?: true
  /** It is calendar arithmetic on milliseconds. */
  readonly isCalendar?: true
}

const COMPARISON = { isComparison: true } as const
const ARITHMETIC = { isWide: true } as const
const ROUNDING = { isWide: true, isRounded: true } as const
const UNCOLLATED = { isUncollated: true } as const
const PRINTED = { isUncollated: true, printsNumber: true } as const
const DATE_PART = { readsDate: true } as const
const CALENDAR = { isCalendar: true } as const
const WIDE_CALENDAR = { isCalendar: true, isWide: true } as const

/** Every operation of an `Expr`. None may fail on any input, since SQL can evaluate it on a path that the getter does not take. */
const OPERATIONS = {
  literal: { isStructural: true, isUncollated: true },
  column: { isStructural: true, passesOn: true },
  argument: { isStructural: true, nulls: 'never', isWide: true, isUncollated: true },
  clock: { isStructural: true, nulls: 'never', isWide: true },
  ownSql: { isStructural: true, nulls: 'own', passesOn: true },
  /** SQL of the query's own. */
  foreign: { isStructural: true },
  /** The far end of a `one` relation exists. */
  present: { isStructural: true, nulls: 'never' },

  '=': COMPARISON,
  '<>': COMPARISON,
  '<': COMPARISON,
  '<=': COMPARISON,
  '>': COMPARISON,
  '>=': COMPARISON,
  in: { nulls: 'tolerant' },
  and: { nulls: 'tolerant', isChain: true },
  or: { nulls: 'tolerant', isChain: true },
  not: {},
  isNull: { nulls: 'never' },
  isNotNull: { nulls: 'never' },
  case: { nulls: 'tolerant', isChoice: true, passesOn: true },
  coalesce: { nulls: 'tolerant', isChoice: true, passesOn: true },
  lookup: { nulls: 'own', isChoice: true },

  add: ARITHMETIC,
  subtract: ARITHMETIC,
  multiply: ARITHMETIC,
  divide: ARITHMETIC,
  remainder: ARITHMETIC,
  negate: ARITHMETIC,
  abs: ARITHMETIC,
  power: ARITHMETIC,
  sqrt: ARITHMETIC,
  ln: ARITHMETIC,
  log10: ARITHMETIC,
  exp: ARITHMETIC,
  parseNumber: ARITHMETIC,
  floor: ROUNDING,
  ceil: ROUNDING,
  trunc: ROUNDING,
  round: ROUNDING,
  sign: {},
  toInteger: {},
  greatest: { nulls: 'tolerant' },
  least: { nulls: 'tolerant' },

  stored: { isStructural: true, readsStored: true },
  storedNumber: { readsStored: true, isWide: true },
  storedInteger: { readsStored: true, isWide: true },
  storedDay: { readsStored: true, isWide: true },
  storedWhole: { readsStored: true },

  integerText: PRINTED,
  numberText: PRINTED,
  exponentText: PRINTED,
  fixed: UNCOLLATED,
  concat: { isChain: true },
  upper: UNCOLLATED,
  lower: UNCOLLATED,
  /** In UTF-16 units, as `units` cuts. `characterCount` and `characters` go by code points. */
  length: {},
  units: UNCOLLATED,
  characterCount: {},
  characters: {},
  includes: {},
  startsWith: {},
  endsWith: {},
  indexOf: {},
  trim: {},
  trimStart: {},
  trimEnd: {},
  repeat: {},
  reverse: {},
  replaceFirst: { nulls: 'tolerant', isUncollated: true },
  replaceAll: { nulls: 'tolerant', isUncollated: true },
  matches: {},
  replaceMatches: UNCOLLATED,
  split: {},
  /** A sort key with JavaScript's order of texts. */
  byCodeUnit: {},

  epoch: { readsDate: true, isWide: true },
  fromEpoch: {},
  isoText: { readsDate: true, isUncollated: true },
  year: DATE_PART,
  month: DATE_PART,
  day: DATE_PART,
  weekday: DATE_PART,
  hour: DATE_PART,
  minute: DATE_PART,
  second: DATE_PART,
  /** The milliseconds of an `'iso-text'` column. */
  storedInstant: { isWide: true },

  /** From an instant to what the clocks of a zone show, and back. The zone is a `tag`. */
  wallTime: WIDE_CALENDAR,
  instantAt: WIDE_CALENDAR,
  /** Unlike `year` and its kin, these go beyond the years 1 to 9999. Months count from 0. */
  wallYear: CALENDAR,
  wallMonth: CALENDAR,
  wallDay: CALENDAR,
  /** The start of a month, which is counted from January of the year 0. */
  monthStart: WIDE_CALENDAR,
  /** Of a whole number that is not negative, by a constant. */
  quotient: WIDE_CALENDAR,
  /** The milliseconds, or NULL outside the years 1 to 9999. */
  inYears: { isCalendar: true, nulls: 'own' },

  /** Its first argument, which reads the values of the `sharedLevel`s after it, each as a `sharedValue`. */
  withShared: { nulls: 'own' },
  sharedLevel: { nulls: 'own' },
  sharedValue: { nulls: 'own' },

  jsonValue: { nulls: 'own', isWide: true, isUncollated: true },
  jsonIs: { nulls: 'never' },
  jsonPresent: { nulls: 'never' },
  jsonLength: { nulls: 'never' },
  /** In a subquery's filter: its rows are the elements of this array. `elements` is that array in FROM. */
  elementOf: { isStructural: true, nulls: 'never' },
  elements: {},
  element: { nulls: 'own' },
  position: { nulls: 'never' },

  /** A text that is known to be JSON. */
  parseJson: {},
  /** The value at a place in a document, as JSON text. */
  jsonText: { nulls: 'own', isUncollated: true },
  /** These give JSON text: a value, an array of such texts, one with a text for each row, and a whole result. */
  packValue: { nulls: 'never', isUncollated: true },
  pack: { nulls: 'never', isUncollated: true, isChain: true },
  packRows: { isSubquery: true, isAggregate: true, isOrdered: true, nulls: 'never', isUncollated: true },
  packed: { isUncollated: true },
  /** The letters in `data`, which are never bound. */
  tag: { isStructural: true, nulls: 'never' },

  /** In a subquery's filter: `row` is joined to the rows before it, on this condition. A true `data` makes it a left join. */
  joins: { isStructural: true, nulls: 'never' },
  /** The row is at one of the positions in `data`, among those that pass the filter. */
  among: { isStructural: true, isSubquery: true, isOrdered: true, nulls: 'never' },
  /** Two keys match. */
  links: {},
  /** The same, where that is a test and not what a subquery's rows are found by. */
  sameKey: { nulls: 'never' },
  /** A value that is made to mention a subquery's row. */
  anchored: {},
  descending: {},
  exists: { isSubquery: true, nulls: 'never' },
  count: { isSubquery: true, isAggregate: true, nulls: 'never', isWide: true },
  sum: { isSubquery: true, isAggregate: true, nulls: 'never', isWide: true },
  countDistinct: { isSubquery: true, isAggregate: true, nulls: 'never', isWide: true },
  min: { isSubquery: true, isAggregate: true, nulls: 'own' },
  max: { isSubquery: true, isAggregate: true, nulls: 'own' },
  joined: { isSubquery: true, isAggregate: true, isOrdered: true, nulls: 'own' },
  scalar: { isSubquery: true, nulls: 'own', passesOn: true },
  scalarOr: { isSubquery: true, nulls: 'own', passesOn: true },
  first: { isSubquery: true, isOrdered: true, nulls: 'own', passesOn: true },
} as const satisfies Record<string, Traits>

export type Op = keyof typeof OPERATIONS

/** The operations that have a flag. */
export type OpWith<Flag extends keyof Traits> = {
  [Name in Op]: (typeof OPERATIONS)[Name] extends Readonly<Record<Flag, true>> ? Name : never
}[Op]

export const TRAITS: Readonly<Record<Op, Traits>> = OPERATIONS

export function hasTrait<Flag extends keyof Traits>(op: Op, flag: Flag): op is OpWith<Flag> {
  return TRAITS[op][flag] === true
}

export function operationsWith<Flag extends keyof Traits>(flag: Flag): OpWith<Flag>[] {
  return (Object.keys(OPERATIONS) as Op[]).filter((op) => hasTrait(op, flag))
}
