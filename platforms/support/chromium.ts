import { execFileSync } from 'node:child_process'
import { chromium } from 'playwright-core'

/** The one on the PATH, or in `CHROMIUM`. It can reach loopback only. */
export function launchChromium() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  })
}
