import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { globSync } from 'tinyglobby';
import { freePort, until } from './ports.js';

export const PASSWORD = 'planted-s3cret/#?';
const NOBODY = 65534;

/** Debian and Ubuntu keep the server's programs off the PATH. */
function programFolder() {
  const debian = globSync('*/bin', { cwd: '/usr/lib/postgresql', onlyDirectories: true, absolute: true })
    .sort()
    .reverse();
  const folder = [...process.env.PATH.split(delimiter), ...debian].find((path) => existsSync(join(path, 'postgres')));
  if (!folder)
    throw new Error('PostgreSQL is not installed. Run `apt install postgresql` or `brew install postgresql`.');
  return folder;
}

/** A real PostgreSQL on loopback, with data of its own: none, or a copy of what `stop` has saved. */
export async function startPostgres(settings = {}, saved = undefined) {
  const programs = programFolder();
  const home = mkdtempSync(join(tmpdir(), 'parquetry-postgres-'));
  chmodSync(home, 0o777);
  // The server refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  writeFileSync(join(home, 'password'), PASSWORD);

  const options = { ...user, cwd: home, env: { LC_ALL: 'C' } };
  const initialise = '-D data -U etl --pwfile password -A scram-sha-256 -E UTF8 --no-sync';
  if (saved) execFileSync('cp', ['-a', saved, join(home, 'data')]);
  else execFileSync(join(programs, 'initdb'), initialise.split(' '), options);
  const port = await freePort();
  const all = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', fsync: 'off', ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const server = spawn(join(programs, 'postgres'), ['-D', 'data', ...flags], { ...options, stdio: 'ignore' });
  await until('PostgreSQL', async () => {
    await (await connectPostgres(port)).end();
    return true;
  });
  return {
    port,
    async stop(saveIn = undefined) {
      server.kill(saveIn ? 'SIGINT' : 'SIGQUIT');
      await once(server, 'exit');
      if (saveIn) execFileSync('mv', [join(home, 'data'), saveIn]);
      rmSync(home, { recursive: true, force: true });
    },
  };
}

export async function connectPostgres(port, database = 'postgres') {
  const client = new pg.Client({ host: '127.0.0.1', port, user: 'etl', password: PASSWORD, database });
  client.on('error', () => {});
  await client.connect();
  return client;
}
