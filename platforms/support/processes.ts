import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

export const pathOf = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url))

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

/** Tries for two minutes, until `attempt` neither throws nor gives `false`. */
export async function until(attempt) {
  for (let tries = 600; ; tries--) {
    try {
      if ((await attempt()) !== false) return
      throw new Error(`Still false: ${attempt}`)
    } catch (error) {
      if (tries === 0) throw error
      await setTimeout(200)
    }
  }
}

/** A temporary folder, and the processes that run in it. Database servers refuse to run as root, which then becomes `account`. */
export class Site {
  folder = mkdtempSync(join(tmpdir(), 'kysely-computed-'))
  #running = []
  #options
  #onExit = () => {
    for (const { child } of this.#running) child.kill('SIGKILL')
  }

  constructor(account) {
    const idOf = (flag) => Number(execFileSync('id', [flag, account]))
    const ids = account && process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined
    if (ids) chownSync(this.folder, ids.uid, ids.gid)
    this.#options = { cwd: this.folder, ...ids }
    process.on('exit', this.#onExit)
  }

  path(...names) {
    return join(this.folder, ...names)
  }

  run(command, args, options = {}) {
    return execFileSync(command, args, { ...this.#options, encoding: 'utf8', stdio: 'pipe', ...options })
  }

  /** Starts a server, and waits until `isReady`. */
  async start(command, args, { isReady, stopSignal = 'SIGTERM', ...options }) {
    const child = spawn(command, args, { ...this.#options, stdio: ['ignore', 'pipe', 'pipe'], ...options })
    let log = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (log = (log + data).slice(-4000)))
    const ended = once(child, 'exit')
    const stop = async (signal = stopSignal) => {
      child.kill(signal)
      await ended
    }
    this.#running.unshift({ child, stop })
    await until(async () => child.exitCode !== null || (await isReady())).catch((cause) => {
      throw new Error(`${command} is not ready:\n${log}`, { cause })
    })
    if (child.exitCode !== null) throw new Error(`${command} has ended:\n${log}`)
    return { stop }
  }

  async close() {
    for (const { stop } of this.#running) await stop()
    process.off('exit', this.#onExit)
    rmSync(this.folder, { recursive: true, force: true })
  }
}
