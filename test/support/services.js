import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { freePort, until } from './ports.js';
import { PASSWORD } from './postgres.js';

/** A container where an engine runs and the image can be had; otherwise undefined. */
async function fromImage(image, port, environment = {}) {
  if (spawnSync('docker', ['info'], { stdio: 'ignore' }).status !== 0) return undefined;
  const { GenericContainer } = await import('testcontainers');
  try {
    const container = await new GenericContainer(image).withEnvironment(environment).withExposedPorts(port).start();
    return { port: container.getMappedPort(port), stop: () => container.stop() };
  } catch (error) {
    console.warn(`${image} did not start (${error.message}), so a local process is used.`);
    return undefined;
  }
}

async function fromProgram(program, words, port, afterwards = () => {}) {
  const server = spawn(program, words, {
    stdio: 'ignore',
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(server, 'spawn');
  return {
    port,
    async stop() {
      server.kill('SIGKILL');
      await once(server, 'exit');
      afterwards();
    },
  };
}

export function connectMariadb(port, database) {
  return mysql.createConnection({
    host: '127.0.0.1',
    port,
    user: 'root',
    password: PASSWORD,
    database,
    multipleStatements: true,
  });
}

export async function startMariadb(flags = []) {
  const server =
    (await fromImage('mariadb:10.11', 3306, { MARIADB_ROOT_PASSWORD: PASSWORD })) ?? (await localMariadb(flags));
  await until('MariaDB', async () => (await connectMariadb(server.port)).end().then(() => true));
  return server;
}

async function localMariadb(flags) {
  const home = mkdtempSync(join(tmpdir(), 'parquetry-mariadb-'));
  const port = await freePort();
  const common = ['--no-defaults', `--datadir=${home}/data`, `--user=${userInfo().username}`];
  execFileSync('mariadb-install-db', [...common, '--skip-test-db'], { stdio: 'ignore' });
  writeFileSync(
    `${home}/init.sql`,
    `GRANT ALL ON *.* TO root@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' WITH GRANT OPTION;\n`,
  );
  const own = [`--port=${port}`, '--bind-address=127.0.0.1', `--socket=${home}/socket`, `--init-file=${home}/init.sql`];
  const quick = ['--skip-name-resolve', '--innodb-flush-log-at-trx-commit=0'];
  return fromProgram('mariadbd', [...common, ...own, ...quick, ...flags], port, () =>
    rmSync(home, { recursive: true }),
  );
}

/** S3, Glue and CloudWatch Logs. */
export async function startMoto() {
  const port = await freePort();
  const server =
    (await fromImage('motoserver/moto:latest', 5000)) ??
    (await fromProgram('.cache/python/bin/moto_server', ['--host', '127.0.0.1', '--port', String(port)], port));
  await until('moto', async () => (await fetch(`http://127.0.0.1:${server.port}/moto-api/`)).status);
  return server;
}
