import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { globSync } from 'tinyglobby';
import { freePort, until } from './ports.js';

export const PASSWORD = 'planted-s3cret/#?';
const NOBODY = 65534;

const FETCHED = fileURLToPath(new URL('../../.cache/postgres', import.meta.url));

/** Debian and Ubuntu keep the server's programs off the PATH. */
function programsIn(root, path) {
  const debian = globSync('usr/lib/postgresql/*/bin', { cwd: root, onlyDirectories: true, absolute: true });
  const folder = [...path, ...debian.sort().reverse()].find((path) => existsSync(join(path, 'postgres')));
  const libraries =
    root === '/' ? [] : globSync('usr/lib/*-linux-*', { cwd: root, onlyDirectories: true, absolute: true });
  // The PATH may have a link to the server, with no client beside it.
  return (
    folder && {
      folder: dirname(realpathSync(join(folder, 'postgres'))),
      env: libraries.length > 0 ? { LD_LIBRARY_PATH: libraries.join(delimiter) } : {},
    }
  );
}

/** The folder of PostgreSQL's programs, and the variables that they need. If it is not installed, it is fetched. */
export function postgresPrograms() {
  const installed = programsIn('/', process.env.PATH.split(delimiter));
  if (installed) return installed;
  const script = fileURLToPath(new URL('../../scripts/postgres-server.sh', import.meta.url));
  if (!existsSync(join(FETCHED, '.fetched'))) execFileSync(script, { stdio: 'inherit' });
  return programsIn(FETCHED, [join(FETCHED, 'bin')]);
}

/** The user that runs the server may be unable to enter the checkout, and then gets a copy in `home`. */
function programsFor(user, home) {
  const programs = postgresPrograms();
  if (!spawnSync(join(programs.folder, 'postgres'), ['--version'], { ...user, cwd: home }).error) return programs;
  const copy = join(home, 'programs');
  execFileSync('cp', ['-a', FETCHED, copy]);
  return programsIn(copy, [join(copy, 'bin')]);
}

/** A real PostgreSQL on loopback, with data of its own: none, or a copy of what `stop` has saved. */
export async function startPostgres(settings = {}, saved = undefined) {
  const home = mkdtempSync(join(tmpdir(), 'parquetry-postgres-'));
  chmodSync(home, 0o777);
  // The server refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  writeFileSync(join(home, 'password'), PASSWORD);

  const { folder: programs, env } = programsFor(user, home);
  const options = { ...user, cwd: home, env: { ...env, LC_ALL: 'C' } };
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
