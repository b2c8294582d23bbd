// Usage: npm run bench -- [WORKLOAD...] [--peers a,b] [--rounds N] [--quick] [--publish]. See docs/reference/performance.md.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measure, median, report } from './measure.js';
import { duckdb, runPeer, WORK } from './place.js';
import { loadResults, printResult, publish, saveResult } from './results.js';
import { WORKLOADS } from './workloads.js';

const QUERY_ROUNDS = 5;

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

/** A count and a hash of every value, the size, and the time of a filtered query. */
async function inspect(folder, columns, filter = 'true') {
  const from = `FROM read_parquet('${folder}/**/*.parquet', hive_partitioning = true)`;
  const values = columns.map(({ name, type }) => `CAST("${name}" AS ${type})`);
  const [[rows, hash]] = await duckdb(`SELECT count(*), sum(hash(hash(${values}))) ${from}`);
  const times = [];
  for (let round = 0; round < QUERY_ROUNDS; round++) {
    const started = performance.now();
    await duckdb(`SELECT count(*), max("${columns.at(-1).name}") ${from} WHERE ${filter}`);
    times.push(performance.now() - started);
  }
  const [[bytes]] = await duckdb(`SELECT sum(size) FROM read_blob('${folder}/**/*.parquet')`);
  return { digest: `${rows} rows, ${hash}`, size: Number(bytes) / 2 ** 20, queryMs: median(times) };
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
    const contestants = {};
    for (const [name, results] of Object.entries(runs)) {
      const folder = join(WORK, name === 'parquetry' ? `target/final/${tables.length > 1 ? '' : tables[0]}` : name);
      const middle = (key) => median(results.map((result) => result[key]));
      const figures = { seconds: middle('seconds'), cpu: middle('cpu'), megabytes: middle('megabytes') };
      contestants[name] = {
        ...figures,
        all: results.map(({ seconds }) => seconds),
        ...(await inspect(folder, columns(), filter)),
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
  if (roundsOf(WORKLOADS[name]) >= 3) saveResult(name, result);
}
if (flags.publish) publish(loadResults());
