// Usage: npm run bench [-- WORKLOAD...]. Needs Linux, psql, MariaDB and Python. See docs/performance.md.
import { execFileSync } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { connectPostgres, PASSWORD, startPostgres } from '../test/support/postgres.js';
import { connectMariadb, startMariadb } from '../test/support/services.js';
import { measure, median, report } from './measure.js';
import { narrowTable, narrowTableInMariadb, widePredicates, wideTable } from './tables.js';

const ROUNDS = 3;
const MAX_MEGABYTES = 2048;

const WORKLOADS = {
  narrow: { rows: 2_000_000, create: narrowTable, maxRatio: 4, minMariadbShare: 0.4, compare: true },
  narrow_x5: { rows: 10_000_000, create: narrowTable },
  wide: { rows: 500_000, create: wideTable, predicates: widePredicates() },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS);
const unknown = chosen.find((name) => !WORKLOADS[name]);
if (unknown) throw new Error(`there is no workload "${unknown}"; choose from ${Object.keys(WORKLOADS).join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'parquetry-bench-'));
const server = await startPostgres({ shared_buffers: '1GB' });
const servers = [server];
const url = `postgres://etl@127.0.0.1:${server.port}/postgres`;
const options = { cwd: folder, env: { ...process.env, PGPASSWORD: PASSWORD, PGTZ: 'UTC' } };
const psql = (sql, file) => ['psql', url, '--no-psqlrc', '--command', sql, '--output', file];

async function load(name, { create, rows }) {
  const client = await connectPostgres(server.port);
  await client.query(create(name, rows));
  await client.query(`VACUUM (FREEZE, ANALYZE) ${name}`);
  await client.end();
}

function parquetry(name, { predicates }, connection) {
  const source = { type: 'database', connection: 'db', table: name, predicates: predicates && 'predicates.sql' };
  const jobs = {
    connections: { db: { ...connection, password: '${PGPASSWORD}' } },
    jobs: { [name]: { source, partition_by: ['taxyr', 'cur'] } },
  };
  writeFileSync(join(folder, 'predicates.sql'), predicates ?? '');
  writeFileSync(join(folder, 'jobs.yaml'), JSON.stringify(jobs));
  rmSync(join(folder, 'target'), { recursive: true, force: true });
  return [process.execPath, resolve('dist/cli/main.js'), 'run', 'jobs.yaml'];
}

/** Has pyarrow compare every value of the last run's table with psql's dump. */
function compare(name) {
  const words = [resolve('test/support/compare_with_csv.py'), `target/final/${name}`, 'dump.csv', 'id'];
  return `pyarrow finds ${Number(execFileSync(resolve('.cache/python/bin/python'), words, options))} rows, all equal to the source`;
}

/** A MariaDB with the same rows, and the connection to it. */
async function copyToMariadb(name) {
  await measure(psql(`COPY ${name} TO STDOUT`, 'dump.tsv'), options);
  const mariadb = await startMariadb(['--innodb-buffer-pool-size=1G']);
  servers.push(mariadb);
  const client = await connectMariadb(mariadb.port);
  await client.query({
    sql: narrowTableInMariadb(name),
    infileStreamFactory: () => createReadStream(join(folder, 'dump.tsv')),
  });
  await client.end();
  return { url: `mysql://root@127.0.0.1:${mariadb.port}/bench` };
}

async function runWorkload(name, workload) {
  await load(name, workload);
  if (workload.compare) await measure(psql(`COPY ${name} TO STDOUT (FORMAT csv, HEADER)`, 'dump.csv'), options);
  const connections = { PostgreSQL: { url }, ...(workload.minMariadbShare && { MariaDB: await copyToMariadb(name) }) };
  const results = { psql: [], PostgreSQL: [], MariaDB: [] };
  for (let round = 1; round <= ROUNDS; round++) {
    results.psql.push(await measure(psql(`COPY ${name} TO STDOUT`, '/dev/null'), options));
    for (const [database, connection] of Object.entries(connections)) {
      results[database].push(await measure(parquetry(name, workload, connection), options));
      if (workload.compare && round === ROUNDS) console.log(`${name}, ${database}: ${compare(name)}`);
    }
  }
  const seconds = (contestant) => median(results[contestant].map((result) => result.seconds));
  for (const database of Object.keys(connections)) {
    const megabytes = Math.max(...results[database].map((result) => result.megabytes));
    const [ratio, share] = [seconds(database) / seconds('psql'), seconds('PostgreSQL') / seconds(database)];
    const [against, isFast] =
      database === 'MariaDB'
        ? [`${(100 * share).toFixed(0)}% of the speed of PostgreSQL's`, share >= workload.minMariadbShare]
        : [`${ratio.toFixed(2)} times psql's ${seconds('psql').toFixed(1)} s`, !(ratio > workload.maxRatio)];
    const figures = `${workload.rows} rows in ${seconds(database).toFixed(1)} s, ${against}; peak ${megabytes.toFixed(0)} MB`;
    report(`${name}, ${database}: ${figures}`, isFast && megabytes <= MAX_MEGABYTES);
  }
}

try {
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}, median of ${ROUNDS}`,
  );
  for (const name of chosen) await runWorkload(name, WORKLOADS[name]);
} finally {
  await Promise.all(servers.map((each) => each.stop()));
  rmSync(folder, { recursive: true, force: true });
}
