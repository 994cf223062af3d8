import { freePorts } from './processes.js'

const SMALL = ['--innodb-buffer-pool-size=32M', '--innodb-log-file-size=8M']

/** Three nodes of Debian's MariaDB, with an empty database `shop`. */
export async function startGalera(site) {
  const ports = await freePorts(12)
  const nodes = [0, 1, 2].map((i) => ({ name: `node${i}`, ports: ports.slice(i * 4, i * 4 + 4) }))
  const group = nodes.map(({ ports }) => `127.0.0.1:${ports[1]}`).join()
  const ask = (name, query) =>
    site.run('mariadb', ['--no-defaults', '-u', 'root', '-S', site.path(`${name}.sock`), '-N', '-e', query])

  const started = []
  for (const { name, ports } of nodes) {
    const [port, groupPort, incrementalPort, snapshotPort] = ports
    const own = ['--no-defaults', `--datadir=${site.path(name)}`, ...SMALL]
    site.run('mariadb-install-db', [...own, '--auth-root-authentication-method=normal', '--skip-test-db'])
    const provider = [
      `gmcast.listen_addr=tcp://127.0.0.1:${groupPort}`,
      `ist.recv_addr=127.0.0.1:${incrementalPort}`,
      'gcache.size=8M',
    ]
    const options = [
      ...[`--socket=${site.path(`${name}.sock`)}`, '--bind-address=127.0.0.1', `--port=${port}`, '--skip-name-resolve'],
      ...['--binlog-format=row', '--innodb-autoinc-lock-mode=2', '--innodb-flush-log-at-trx-commit=0'],
      ...['--wsrep-on=on', '--wsrep-provider=/usr/lib/galera/libgalera_smm.so', `--wsrep-node-name=${name}`],
      ...[`--wsrep-cluster-address=gcomm://${group}`, `--wsrep-node-address=127.0.0.1:${groupPort}`],
      ...[`--wsrep-sst-receive-address=127.0.0.1:${snapshotPort}`, `--wsrep-provider-options=${provider.join(';')}`],
      // A read waits for the writes that other nodes have confirmed.
      '--wsrep-sync-wait=1',
      ...(started.length === 0 ? ['--wsrep-new-cluster'] : []),
    ]
    const { stop } = await site.start('/usr/sbin/mariadbd', [...own, ...options], {
      isReady: () => ask(name, "show status like 'wsrep_local_state_comment'").includes('Synced'),
      stopSignal: 'SIGKILL',
    })
    const size = () => Number(ask(name, "show status like 'wsrep_cluster_size'").split('\t')[1])
    started.push({ url: `mysql://root@127.0.0.1:${port}/shop`, stop, size })
  }
  ask('node0', 'create database shop character set utf8mb4')
  return started
}
