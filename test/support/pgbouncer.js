import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort, until } from './ports.js';
import { connectPostgres, PASSWORD } from './postgres.js';

/** PgBouncer in transaction mode before a test's database, until the test ends. Gives its port. */
export async function startPgbouncer({ port: serverPort, database }, poolSize) {
  const [home, port] = [mkdtempSync(join(tmpdir(), 'parquetry-pgbouncer-')), await freePort()];
  chmodSync(home, 0o755);
  writeFileSync(join(home, 'users.txt'), `"etl" "${PASSWORD}"\n`);
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: 'users.txt',
    pool_mode: 'transaction',
    default_pool_size: poolSize,
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
  writeFileSync(
    join(home, 'pool.ini'),
    `[databases]\n* = host=127.0.0.1 port=${serverPort}\n[pgbouncer]\n${lines.join('')}`,
  );
  const user = process.getuid() === 0 ? ['-u', 'nobody'] : [];
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const server = spawn('pgbouncer', [...user, 'pool.ini'], { cwd: home, env, stdio: 'ignore' });
  await once(server, 'spawn');
  onTestFinished(() => {
    server.kill('SIGKILL');
    rmSync(home, { recursive: true });
  });
  await until('PgBouncer', async () => !(await (await connectPostgres(port, database)).end()));
  return port;
}
