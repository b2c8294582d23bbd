// The benchmarks' servers. Their data is made once, and kept.
import { createReadStream } from 'node:fs';
import { connectPostgres, PASSWORD, startPostgres } from '../test/support/postgres.js';
import { connectMysql, startMariadb } from '../test/support/services.js';
import { narrowTable, narrowTableInMariadb } from './data/tables.js';
import { measure } from './measure.js';
import { kept } from './place.js';

const POSTGRES_SETTINGS = { shared_buffers: '1GB' };

process.env.PGPASSWORD = PASSWORD;
process.env.MYSQL_PWD = PASSWORD;

const described = (server, url) => ({ ...server, url, connection: { url, password: '${PGPASSWORD}' } });

export const psql = ({ url }, sql, output = '/dev/null') => ['psql', url, '--no-psqlrc', '-c', sql, '-o', output];

/** A PostgreSQL that has run `sql`. The caller stops it. */
export async function postgresWith(name, sql) {
  const data = await kept(`postgres-${name}`, async (folder) => {
    const server = await startPostgres({ ...POSTGRES_SETTINGS, jit: 'off' });
    try {
      const client = await connectPostgres(server.port);
      for (const statement of [sql, 'VACUUM (FREEZE, ANALYZE)']) await client.query(statement);
      await client.end();
    } finally {
      await server.stop(folder);
    }
  });
  const server = await startPostgres(POSTGRES_SETTINGS, data);
  return described(server, `postgres://etl@127.0.0.1:${server.port}/postgres`);
}

/** A MariaDB whose table `t` is PostgreSQL's narrow one. The caller stops it. */
export async function mariadbWith(rows) {
  const dump = await kept('narrow.dump', async (path) => {
    const postgres = await postgresWith('empty', 'SELECT');
    const sql = `SET TimeZone = UTC; ${narrowTable('t', rows)}; COPY t TO STDOUT`;
    await measure([...psql(postgres, sql, path), '--quiet']).finally(() => postgres.stop());
  });
  const server = await startMariadb(['--innodb-buffer-pool-size=1G', '--innodb-log-file-size=1G']);
  try {
    const client = await connectMysql(server.port);
    await client.query({ sql: narrowTableInMariadb('t'), infileStreamFactory: () => createReadStream(dump) });
    await client.end();
  } catch (error) {
    await server.stop();
    throw error;
  }
  return described(server, `mysql://root@127.0.0.1:${server.port}/bench`);
}
