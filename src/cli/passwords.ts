function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** The text without the passwords of these URLs, however malformed they are. */
export function withoutPasswords(text: string, urls: readonly string[]): string {
  const passwords = urls.flatMap((url) => [
    /^(?:[^:]*:\/\/)?[^:]*:(.+)@/s.exec(url)?.[1],
    ...[...url.matchAll(/(?:password|pwd|token)=([^&; ]+)/gi)].map(([, password]) => password),
  ])
  const spellings = passwords.flatMap((password) => (password ? [password, decoded(password)] : []))
  return spellings
    .sort((a, b) => b.length - a.length)
    .reduce((rest, password) => rest.replaceAll(password, '***'), text)
}
