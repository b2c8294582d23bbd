// What the benchmarks share: a folder to work in, and data that is made once and kept in .cache/bench.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { load } from 'js-yaml';
import { eventsQuery } from './data/events.js';
import { ordersAsXml, ordersQuery } from './data/orders.js';
import { salesQuery } from './data/sales.js';
import { measure } from './measure.js';

/** For a trial of the benchmark itself, such as 0.01. */
const SCALE = Number(process.env.BENCH_SCALE ?? 1);

export const HOME = resolve('.cache/bench', String(SCALE));
export const WORK = join(HOME, 'work');
export const PYTHON = resolve('.cache/bench-python/bin/python');
export const scaled = (count) => Math.ceil(count * SCALE);
export const recipe = (name) => resolve(`config/recipes/${name}.yaml`);

mkdirSync(WORK, { recursive: true });

export async function duckdb(sql) {
  const instance = await DuckDBInstance.create();
  try {
    return (await (await instance.connect()).runAndReadAll(`SET TimeZone = UTC; ${sql}`)).getRowsJS();
  } finally {
    instance.closeSync();
  }
}

/** Times the command, in an empty target. */
export function parquetry(words, env = {}) {
  rmSync(join(WORK, 'target'), { recursive: true, force: true });
  return measure([process.execPath, resolve('dist/cli/main.js'), ...words], {
    cwd: WORK,
    env: { ...process.env, ...env },
  });
}

export function runPeer(peer, job) {
  const out = join(WORK, peer);
  rmSync(out, { recursive: true, force: true });
  writeFileSync(
    join(WORK, 'job.json'),
    JSON.stringify({ ...job, out, cache: resolve('.cache'), cores: availableParallelism() }),
  );
  const command =
    peer === 'node'
      ? [process.execPath, resolve('bench/peers/bare-duckdb.js')]
      : [PYTHON, resolve(`bench/peers/with_${peer}.py`)];
  return measure(command, { cwd: WORK, env: { ...process.env, TZ: 'UTC', PYTHONDONTWRITEBYTECODE: '1' } });
}

export function jobFile(jobs, connections = {}) {
  writeFileSync(join(WORK, 'jobs.yaml'), JSON.stringify({ connections, jobs }));
  return 'jobs.yaml';
}

export async function kept(name, make) {
  const [path, draft] = [join(HOME, name), join(HOME, `draft-${name}`)];
  if (existsSync(path)) return path;
  rmSync(draft, { recursive: true, force: true });
  await make(draft);
  renameSync(draft, path);
  return path;
}

export function events() {
  const names = load(readFileSync(recipe('gdelt'), 'utf8'))['x-source'].columns[0];
  const rows = `FROM (${eventsQuery(scaled(2_600_000))}) events(${names})`;
  return kept('events.tsv', (path) => duckdb(`COPY (${rows}) TO '${path}' (FORMAT csv, DELIMITER '\t')`));
}

export function orders() {
  return kept('orders.jsonl', (path) => duckdb(`COPY (${ordersQuery(scaled(2_650_000))}) TO '${path}' (FORMAT json)`));
}

export function ordersDocument(rows) {
  return kept(`orders-${rows}.xml`, (path) =>
    duckdb(`COPY (${ordersAsXml(scaled(rows))}) TO '${path}' (FORMAT csv, HEADER false, QUOTE '')`),
  );
}

export function sales() {
  return kept('sales.csv', (path) => duckdb(`COPY (${salesQuery(scaled(7_500_000))}) TO '${path}' (FORMAT csv)`));
}

export function corpus(path) {
  if (!process.env.PARQUETRY_CORPUS) throw new Error('this workload is made from public files: set PARQUETRY_CORPUS');
  return resolve(process.env.PARQUETRY_CORPUS, path);
}

export function filings() {
  return kept('filings', (folder) => {
    mkdirSync(folder);
    const names = readdirSync(corpus('irs990/filings')).filter((name) => name.endsWith('.xml'));
    for (let index = 0; index < scaled(50) * names.length; index++) {
      const id = 202_400_000_000_000_000n + BigInt(index);
      copyFileSync(corpus(`irs990/filings/${names[index % names.length]}`), join(folder, `${id}_public.xml`));
    }
  });
}

export function zipped(path) {
  return kept(`${path.split('/').at(-1)}.zip`, (zip) => execFileSync(PYTHON, ['-m', 'zipfile', '-c', zip, path]));
}
