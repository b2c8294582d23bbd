// Usage: npm run bench:cluster. Needs Linux, Java and Maven. See docs/performance.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { startKafka } from '../test/support/kafka.js';
import { until } from '../test/support/ports.js';
import { connectPostgres, PASSWORD, startPostgres } from '../test/support/postgres.js';
import { narrowTable } from './data/tables.js';
import { measure, median, report } from './measure.js';

const ROUNDS = 3;
const ROWS = 2_000_000;
const SLOW_EXECUTORS = 8;

/** Each chunk's wait in seconds: one in four takes ten times as long, at places that suit no schedule. */
const WAITS = Array.from({ length: 96 }, (_, chunk) => ((chunk * 37) % 97 < 24 ? 10 : 1));

const SLOW_SOURCE = `
  CREATE TABLE waits AS SELECT chunk, seconds FROM unnest(ARRAY[${WAITS}]) WITH ORDINALITY w(seconds, chunk);
  CREATE FUNCTION slowly(seconds int) RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(seconds); RETURN seconds; END $$;
  CREATE VIEW slow AS SELECT chunk, slowly(seconds) AS waited FROM waits`;

const folder = mkdtempSync(join(tmpdir(), 'parquetry-bench-'));
const [postgres, kafka] = [await startPostgres({ shared_buffers: '1GB' }), await startKafka()];
const options = { cwd: folder, env: { ...process.env, PARQUETRY_DRIVERS: resolve('drivers') } };
const main = resolve('dist/cli/main.js');
const onCluster = ['--kafka', `127.0.0.1:${kafka.port}`];
const executors = [];

async function growTo(count) {
  while (executors.length < count) {
    const child = spawn(process.execPath, [main, 'executor', '--workers', '1', ...onCluster], options);
    executors.push(child);
    let log = '';
    child.stderr.on('data', (text) => (log += text));
    await until('an executor', () => log.includes('assigned'));
  }
}

async function seconds(job, flags) {
  const db = { url: `postgres://etl@127.0.0.1:${postgres.port}/postgres`, password_file: 'PASSWORD' };
  const t = { ...job, source: { type: 'database', connection: 'db', ...job.source } };
  writeFileSync(join(folder, 'jobs.yaml'), JSON.stringify({ connections: { db }, jobs: { t } }));
  rmSync(join(folder, 'target'), { recursive: true, force: true });
  return (await measure([process.execPath, main, 'run', 'jobs.yaml', ...flags], options)).seconds;
}

async function againstEmbedded() {
  const job = { source: { table: 'narrow' }, partition_by: ['taxyr', 'cur'] };
  await growTo(availableParallelism());
  await seconds(job, onCluster);
  const [embedded, cluster] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    embedded.push(await seconds(job, []));
    cluster.push(await seconds(job, onCluster));
  }
  const [alone, together] = [median(embedded), median(cluster)];
  report(
    `${ROWS} rows: ${together.toFixed(1)} s on a warm cluster, ${alone.toFixed(1)} s embedded`,
    together <= 1.2 * alone + 2,
  );
}

async function againstIdealSchedule() {
  await growTo(SLOW_EXECUTORS);
  writeFileSync(join(folder, 'chunks.sql'), WAITS.map((_, index) => `chunk = ${index + 1}`).join('\n'));
  const job = { source: { table: 'slow', predicates: 'chunks.sql', chunks: WAITS.length } };
  const times = [];
  for (let round = 0; round < ROUNDS; round++) times.push(await seconds(job, onCluster));
  const ideal = WAITS.reduce((total, wait) => total + wait) / executors.length;
  const ratio = median(times) / ideal;
  report(
    `slow source: ${median(times).toFixed(1)} s, ${ratio.toFixed(2)} times the ideal ${ideal.toFixed(1)} s`,
    ratio <= 1.3,
  );
}

try {
  writeFileSync(join(folder, 'PASSWORD'), PASSWORD);
  const client = await connectPostgres(postgres.port);
  for (const sql of [narrowTable('narrow', ROWS), 'VACUUM (FREEZE, ANALYZE) narrow', SLOW_SOURCE])
    await client.query(sql);
  await client.end();
  await againstEmbedded();
  await againstIdealSchedule();
} finally {
  await Promise.all(executors.map((child) => child.kill() && once(child, 'exit')));
  await Promise.all([postgres.stop(), kafka.stop()]);
  rmSync(folder, { recursive: true, force: true });
}
