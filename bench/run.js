// Usage: npm run bench -- [WORKLOAD...] [--peers a,b] [--rounds N] [--quick] [--publish]. See docs/reference/performance.md.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measure, median, report } from './measure.js';
import { duckdb, runPeer, WORK } from './place.js';
import { loadResults, printResult, publish, saveResult } from './results.js';
import { WORKLOADS } from './workloads.js';

const QUERY_ROUNDS = 21;

/** These take longer than all the others together. */
const RUN_ONCE = ['spark', 'dlt'];

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    peers: { type: 'string' },
    rounds: { type: 'string' },
    quick: { type: 'boolean' },
    publish: { type: 'boolean' },
  },
});
const roundsOf = (workload) => Number(flags.rounds ?? (flags.quick ? 1 : (workload.rounds ?? 3)));
const usual = flags.publish ? [] : flags.quick ? ['csv'] : Object.keys(WORKLOADS);
const chosen = positionals.length > 0 ? positionals : usual;
const unknown = chosen.find((name) => !WORKLOADS[name]);
if (unknown) throw new Error(`there is no workload "${unknown}"; choose from ${Object.keys(WORKLOADS).join(', ')}`);

const fromFiles = (folder) => `FROM read_parquet('${folder}/**/*.parquet', hive_partitioning = true)`;

/** A count and a hash of every value, and the size. */
async function inspect(folder, columns) {
  const values = columns.map(({ name, type }) => `CAST("${name}" AS ${type})`);
  const [[rows, hash]] = await duckdb(`SELECT count(*), sum(hash(hash(${values}))) ${fromFiles(folder)}`);
  const [[bytes]] = await duckdb(`SELECT sum(size) FROM read_blob('${folder}/**/*.parquet')`);
  return { digest: `${rows} rows, ${hash}`, size: Number(bytes) / 2 ** 20 };
}

/** The folders take turns, so that a slow moment of the machine falls on all of them. */
async function timeQueries(folders, column, filter = 'true') {
  const times = folders.map(() => []);
  for (let round = 0; round < QUERY_ROUNDS; round++) {
    for (const [index, folder] of folders.entries()) {
      const started = performance.now();
      await duckdb(`SELECT count(*), max("${column.name}") ${fromFiles(folder)} WHERE ${filter}`);
      times[index].push(performance.now() - started);
    }
  }
  return times.map(median);
}

async function race(workload) {
  const peers = workload.peers.filter((peer, index, all) =>
    flags.peers ? flags.peers.split(',').includes(peer) : !flags.quick || index === Math.min(1, all.length - 1),
  );
  const { job, ours, limit, filter, stop, tables = ['t'] } = await workload.prepare();
  const runs = { parquetry: [], ...Object.fromEntries(peers.map((peer) => [peer, []])) };
  const columns = () => JSON.parse(readFileSync(join(WORK, `target/final/_parquetry/${tables[0]}.json`))).columns;
  try {
    // The first read fills the page cache for all. A server's data is in it from being loaded.
    if (!stop) await measure(limit);
    const source = (await measure(limit)).seconds;
    for (let round = 0; round < roundsOf(workload); round++) {
      for (const [name, results] of Object.entries(runs)) {
        if (round > 0 && RUN_ONCE.includes(name)) continue;
        // No one pays for the writes of the one before.
        execFileSync('sync');
        results.push(await (name === 'parquetry' ? ours() : runPeer(name, { ...job, columns: columns() })));
      }
    }
    const ourFolder = `target/final/${tables.length > 1 ? '' : tables[0]}`;
    const folders = Object.keys(runs).map((name) => join(WORK, name === 'parquetry' ? ourFolder : name));
    execFileSync('sync');
    const queryTimes = await timeQueries(folders, columns().at(-1), filter);
    const contestants = {};
    for (const [index, [name, results]] of Object.entries(runs).entries()) {
      const middle = (key) => median(results.map((result) => result[key]));
      const figures = { seconds: middle('seconds'), cpu: middle('cpu'), megabytes: middle('megabytes') };
      contestants[name] = {
        ...figures,
        all: results.map(({ seconds }) => seconds),
        queryMs: queryTimes[index],
        ...(await inspect(folders[index], columns())),
      };
      if (contestants[name].digest !== contestants.parquetry.digest)
        throw new Error(`${name} wrote ${contestants[name].digest}, and we ${contestants.parquetry.digest}`);
    }
    return { source, contestants };
  } finally {
    await stop?.();
  }
}

for (const name of chosen) {
  const result = await race(WORKLOADS[name]).catch((error) => report(`${name}: ${error.message}`, false));
  if (!result) continue;
  printResult(WORKLOADS[name], result);
  // A partial result must not take the place of a whole one.
  if (!flags.peers && !flags.quick && roundsOf(WORKLOADS[name]) >= 3) saveResult(name, result);
}
if (flags.publish) publish(loadResults());
