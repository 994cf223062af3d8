// The code is kept in the address's fragment, which no server is sent.

const PREFIX = '#code='

export function fragmentFor(source: string): string {
  const bytes = Array.from(new TextEncoder().encode(source), (byte) => String.fromCharCode(byte))
  return PREFIX + btoa(bytes.join('')).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')
}

/** `undefined` if the fragment is not one of ours. */
export function sourceIn(fragment: string): string | undefined {
  if (!fragment.startsWith(PREFIX)) return undefined
  try {
    const bytes = atob(fragment.slice(PREFIX.length).replaceAll('-', '+').replaceAll('_', '/'))
    return new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)))
  } catch {
    return undefined
  }
}
