// Usage: npm run bench [-- WORKLOAD...]. Needs Linux, psql and Python. See docs/performance.md.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { connectPostgres, PASSWORD, startPostgres } from '../test/support/postgres.js';
import { measure, median } from './measure.js';
import { narrowTable, widePredicates, wideTable } from './tables.js';

const ROUNDS = 3;
const MAX_MEGABYTES = 2048;

const WORKLOADS = {
  narrow: { rows: 2_000_000, create: narrowTable, compare: true, maxRatio: 4 },
  narrow_x5: { rows: 10_000_000, create: narrowTable },
  wide: { rows: 500_000, create: wideTable, predicates: widePredicates() },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS);
const unknown = chosen.find((name) => !WORKLOADS[name]);
if (unknown) throw new Error(`there is no workload "${unknown}"; choose from ${Object.keys(WORKLOADS).join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'parquetry-bench-'));
const server = await startPostgres({ shared_buffers: '1GB' });
const url = `postgres://etl@127.0.0.1:${server.port}/postgres`;
const options = { cwd: folder, env: { ...process.env, PGPASSWORD: PASSWORD, PGTZ: 'UTC' } };
const psql = (sql, file) => ['psql', url, '--no-psqlrc', '--command', sql, '--output', file];

async function load(name, { create, rows }) {
  const client = await connectPostgres(server.port);
  await client.query(create(name, rows));
  await client.query(`VACUUM (FREEZE, ANALYZE) ${name}`);
  await client.end();
}

function parquetry(name, { predicates }) {
  const source = { type: 'database', connection: 'db', table: name, predicates: predicates && 'predicates.sql' };
  const jobs = { connections: { db: { url } }, jobs: { [name]: { source, partition_by: ['taxyr', 'cur'] } } };
  writeFileSync(join(folder, 'predicates.sql'), predicates ?? '');
  writeFileSync(join(folder, 'jobs.yaml'), JSON.stringify(jobs));
  return [process.execPath, resolve('dist/cli/main.js'), 'run', 'jobs.yaml'];
}

/** Has pyarrow compare every value with psql's dump. */
async function compare(name) {
  await measure(psql(`COPY ${name} TO STDOUT (FORMAT csv, HEADER)`, 'dump.csv'), options);
  const words = [resolve('test/support/compare_with_csv.py'), `target/final/${name}`, 'dump.csv', 'id'];
  return Number(execFileSync(resolve('.cache/python/bin/python'), words, options));
}

try {
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}, median of ${ROUNDS}`,
  );
  for (const name of chosen) {
    const workload = WORKLOADS[name];
    await load(name, workload);
    const [limits, runs] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      rmSync(join(folder, 'target'), { recursive: true, force: true });
      limits.push(await measure(psql(`COPY ${name} TO STDOUT`, '/dev/null'), options));
      runs.push(await measure(parquetry(name, workload), options));
    }
    const [limit, seconds] = [limits, runs].map((results) => median(results.map((result) => result.seconds)));
    const megabytes = Math.max(...runs.map((run) => run.megabytes));
    const met = megabytes <= MAX_MEGABYTES && seconds / limit <= (workload.maxRatio ?? Number.POSITIVE_INFINITY);
    console.log(
      `${name}: ${workload.rows} rows in ${seconds.toFixed(1)} s, ${(seconds / limit).toFixed(2)} times psql's ` +
        `${limit.toFixed(1)} s; peak ${megabytes.toFixed(0)} MB${met ? '' : '; MISSES ITS GOAL'}`,
    );
    if (workload.compare) console.log(`${name}: pyarrow finds ${await compare(name)} rows, all equal to the source`);
    if (!met) process.exitCode = 1;
  }
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
