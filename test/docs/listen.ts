import { once } from 'node:events'

/** Starts a server on a free port of the loopback interface. */
export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const call = async (path, options) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, options)
    return { status: response.status, body: await response.json() }
  }
  return { call, close: () => void server.close().closeAllConnections() }
}
