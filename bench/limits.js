// Usage: npm run bench:files [-- csv|gzip|large|queries ...]. Needs Linux, and 25 GB of disk for "large". See docs/performance.md.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { load } from 'js-yaml';
import { query } from '../dist/index.js';
import { eventsQuery } from './events.js';
import { measure, median, report } from './measure.js';

const ROUNDS = 3;
const ROWS = 2_750_000;
const MAX_MEGABYTES = 2048;
const RECIPE = resolve('config/recipes/gdelt.yaml');

const folder = mkdtempSync(join(tmpdir(), 'parquetry-bench-'));
const path = (name) => join(folder, name);
const duckdb = (sql) => measure([process.execPath, resolve('bench/bare-duckdb.js'), sql], { cwd: folder });
const names = load(readFileSync(RECIPE, 'utf8'))['x-source'].columns[0];

function parquetry(words, env = {}) {
  rmSync(path('target'), { recursive: true, force: true });
  return measure([process.execPath, resolve('dist/cli/main.js'), ...words], {
    cwd: folder,
    env: { ...process.env, ...env },
  });
}

const convert = (file) => parquetry(['convert', file, '--table', 'events', '--partition-by', 'Year']);

async function againstDuckdb(file) {
  const copy = `COPY (FROM read_csv('${file}')) TO 'bare' (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, PARTITION_BY (Year), OVERWRITE)`;
  const [ours, theirs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    theirs.push(await duckdb(copy));
    ours.push(await convert(file));
  }
  const sums = (from) =>
    `SELECT count(*) AS n, sum(hash(GLOBALEVENTID, EventCode, AvgTone, SOURCEURL)) AS hash FROM ${from}`;
  const [one, other] = await query(`${sums('events')} UNION ALL ${sums(`'${path('bare/*/*.parquet')}'`)}`, {
    target: path('target'),
  });
  const [time, bare] = [ours, theirs].map((results) => median(results.map(({ seconds }) => seconds)));
  const [peak, barePeak] = [ours, theirs].map((results) => Math.max(...results.map(({ megabytes }) => megabytes)));
  report(
    `${file}, ${(statSync(path(file)).size / 2 ** 20).toFixed(0)} MB: ${time.toFixed(1)} s, ${(time / bare).toFixed(2)} times DuckDB's ${bare.toFixed(1)} s; peak ${peak.toFixed(0)} MB, DuckDB's ${barePeak.toFixed(0)} MB`,
    time <= 1.5 * bare && peak <= MAX_MEGABYTES && one.n === ROWS && one.hash === other.hash,
  );
}

const WORKLOADS = {
  csv: () => againstDuckdb('events.tsv'),

  gzip() {
    execFileSync('gzip', ['--keep', '-1', path('events.tsv')]);
    return againstDuckdb('events.tsv.gz');
  },

  async large() {
    const script = '(head -n 1 events.tsv; for copy in $(seq 10); do tail -n +2 events.tsv; done) >large.tsv';
    execFileSync('sh', ['-c', script], { cwd: folder });
    const [small, large] = [await convert('events.tsv'), await convert('large.tsv')];
    const figures = `${large.seconds.toFixed(1)} s; peak ${large.megabytes.toFixed(0)} MB, against ${small.megabytes.toFixed(0)} MB`;
    report(`ten times the rows: ${figures}`, large.megabytes <= 1.1 * small.megabytes);
  },

  async queries() {
    execFileSync('sh', ['-c', 'tail -n +2 events.tsv >20250101.export.CSV'], { cwd: folder });
    const { seconds } = await parquetry(['run', RECIPE], { GDELT_FILES: '20250101.export.CSV' });
    console.log(`the GDELT recipe, both tables: ${seconds.toFixed(1)} s`);
    const examples = /```sql\n(.*?)```/s.exec(readFileSync('docs/gdelt.md', 'utf8'))[1];
    for (const sql of examples.split(';').filter((text) => text.trim())) {
      const times = [];
      for (let round = 0; round < ROUNDS; round++) {
        const started = performance.now();
        await query(sql, { target: path('target') });
        times.push(performance.now() - started);
      }
      console.log(`${/-- (.*)/.exec(sql)[1]}: ${median(times).toFixed(0)} ms`);
    }
  },
};

try {
  await duckdb(`COPY (FROM (${eventsQuery(ROWS)}) events(${names})) TO 'events.tsv' (FORMAT csv, DELIMITER '\t')`);
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS)) await WORKLOADS[name]();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
