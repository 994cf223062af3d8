import type { DatabaseFiles, Job, Report } from '../messages.js'

async function download(file: string): Promise<Blob> {
  const response = await fetch(file)
  if (!response.ok) throw new Error(`${file} gave the status ${response.status}`)
  return response.blob()
}

interface Connection {
  readonly port: MessagePort
  readonly files: DatabaseFiles
}

/**
 * Runs code in a worker, so that it can be stopped. The worker belongs to a sandboxed frame, whose origin has no
 * storage and whose policy allows no network.
 */
export class Sandbox {
  readonly #frame = document.createElement('iframe')
  readonly #connection = this.#connect()
  #isClosed = false

  async #connect(): Promise<Connection> {
    const frame = Object.assign(this.#frame, { sandbox: 'allow-scripts', src: 'sandbox.html', hidden: true })
    const [runner, postgres, initdb, data] = await Promise.all([
      download('runner.js'),
      download('pglite.wasm'),
      download('initdb.wasm'),
      download('pglite.data'),
      new Promise((loaded) => document.body.appendChild(frame).addEventListener('load', loaded)),
    ])
    const { port1, port2 } = new MessageChannel()
    // A sandboxed frame has no origin to name.
    frame.contentWindow?.postMessage(runner, '*', [port2])
    return { port: port1, files: { postgres, initdb, data } }
  }

  /** Settles when the run is over, and never if the sandbox is closed first. */
  run(source: string, onReport: (report: Report) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#connection.then(
        ({ port, files }) => {
          port.onmessage = ({ data }: MessageEvent<Report>) => {
            if (this.#isClosed) port.close()
            else if (data.kind === 'done') resolve()
            else onReport(data)
          }
          port.postMessage({ source, files } satisfies Job)
        },
        (error) => this.#isClosed || reject(error),
      )
    })
  }

  /** A worker ends with its frame. */
  close(): void {
    this.#isClosed = true
    this.#frame.remove()
  }
}
