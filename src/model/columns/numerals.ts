import { ComputedError } from '../../errors.js'
import { type Behaviour, type ColumnOptions, type Converter, misfit, misread } from './column-type.js'

// Numbers that are strings in JavaScript, so that no digit is lost.

const DIGITS = /^-?\d+$/
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/
const NOT_FINITE = /^(NaN|-?Infinity)$/
/** Any decimal of this many digits survives as a double. */
const DOUBLE_DIGITS = 15

/** `setting` is how to make the driver exact. */
function rounded(
  value: number,
  name: string,
  setting = 'Select the column through the plugin, or cast it to text.',
): never {
  throw new ComputedError(
    'unsafe-integer',
    `'${name}' came as a number near ${value}, which may have lost digits. ${setting}`,
  )
}

export function bigintDecoder(setting?: string): Converter {
  return (value, name) => {
    if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value))
      rounded(value, name, setting)
    return DIGITS.test(String(value)) ? String(value) : misread(value, name, 'an integer')
  }
}

export const BIGINT: Behaviour = {
  type: 'text',
  narrow: true,
  decode: bigintDecoder(),
  write(value, name) {
    const isWhole =
      typeof value === 'bigint' || Number.isSafeInteger(value) || (typeof value === 'string' && DIGITS.test(value))
    const integer = isWhole ? BigInt(String(value)) : undefined
    // An unsigned column goes up to 2⁶⁴.
    const fits = integer !== undefined && integer >= -(2n ** 63n) && integer < 2n ** 64n
    return fits ? String(integer) : misfit(value, name, 'a 64-bit integer, as a string of digits')
  },
}

export function fitsDouble(decimal: string): boolean {
  return decimal.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '').length <= DOUBLE_DIGITS
}

/** A number with at least `scale` digits. One that has more keeps them. */
function decimalText(value: number | bigint, scale = 0): string {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return `${value}${(0).toFixed(scale).slice(1)}`
  const padded = value.toFixed(scale)
  if (Math.abs(value) < 10 ** (DOUBLE_DIGITS - scale) && Number(padded) === value) return padded
  const text = String(value)
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e-(\d+)$/.exec(text) ?? []
  if (exponent) return `${sign}0.${'0'.repeat(Number(exponent) - 1)}${first}${rest}`
  return Math.abs(value) < 10 ** DOUBLE_DIGITS ? text.padEnd(text.indexOf('.') + 1 + scale, '0') : text
}

/** `isStoredAsDouble`: a fraction that comes as a number is what the database holds, and not the driver's work. */
export function decimalDecoder({ scale }: ColumnOptions, setting?: string, isStoredAsDouble = false): Converter {
  return (value, name) => {
    if (typeof value === 'bigint') return decimalText(value, scale)
    if (typeof value !== 'number') {
      const isDecimal =
        typeof value === 'string' && (DECIMAL.test(value.replace(/e[+-]?\d+$/i, '')) || NOT_FINITE.test(value))
      return isDecimal ? value : misread(value, name, 'a decimal')
    }
    const isExact = Number.isInteger(value)
      ? Number.isSafeInteger(value)
      : isStoredAsDouble || fitsDouble(String(value))
    return isExact ? decimalText(value, scale) : rounded(value, name, setting)
  }
}

/** SQLite's largest numbers, and some texts, are read with an exponent. */
function withoutExponent(text: string): string {
  const [, sign, whole, fraction = '', exponent] =
    /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?e([+-]?\d{1,3})$/i.exec(text) ?? []
  if (whole === undefined) return text
  const point = whole.length + Number(exponent)
  const digits = '0'.repeat(Math.max(1 - point, 0)) + (whole + fraction).padEnd(point, '0')
  const cut = Math.max(point, 1)
  return `${sign}${digits.slice(0, cut)}${cut < digits.length ? '.' : ''}${digits.slice(cut)}`
}

export function decimal(options: ColumnOptions): Behaviour {
  const { scale } = options
  const write: Converter = (value, name) => {
    if (typeof value === 'string' && NOT_FINITE.test(value)) return value
    const given = typeof value === 'number' || typeof value === 'bigint' ? decimalText(value, scale) : value
    const text = typeof given === 'string' ? withoutExponent(given) : given
    const [, sign, whole, fraction = ''] = (typeof text === 'string' && DECIMAL.exec(text)) || []
    if (whole === undefined) return misfit(value, name, "a decimal, such as '12.50'")
    if (scale === undefined) return text
    if (/[^0]/.test(fraction.slice(scale)))
      misfit(value, name, `a decimal with at most ${scale} digits after the point, since nothing is rounded`)
    return `${sign === '-' ? sign : ''}${whole || 0}${scale > 0 ? '.' : ''}${fraction.slice(0, scale).padEnd(scale, '0')}`
  }
  return { type: 'text', narrow: true, decode: decimalDecoder(options), write }
}
