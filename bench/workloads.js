import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { narrowTable, widePredicates, wideTable } from './data/tables.js';
import {
  corpus,
  events,
  filings,
  jobFile,
  orders,
  parquetry,
  postgresWith,
  recipe,
  scaled,
  WORK,
  zipped,
} from './place.js';

// Each workload prepares what the peers are told (`job`), and our own run, which makes the table `table`.
// Its goals are how many times as fast we must be as Spark, and as the fastest other peer.

async function database(create, predicates) {
  const server = await postgresWith(create);
  const source = { type: 'database', connection: 'db', table: 't', predicates: predicates && 'predicates.sql' };
  const partitionBy = ['taxyr', 'cur'];
  writeFileSync(join(WORK, 'predicates.sql'), predicates ?? '');
  return {
    job: { kind: 'postgres', port: server.port, predicates: predicates?.split('\n'), partitionBy },
    ours: () => parquetry(['run', jobFile({ t: { source, partition_by: partitionBy } }, { db: server.connection })]),
    limit: ['psql', server.url, '--no-psqlrc', '--command', 'COPY t TO STDOUT', '--output', '/dev/null'],
    filter: 'id BETWEEN 1000 AND 2000',
    stop: server.stop,
  };
}

function file(kind, input, key, filter) {
  return {
    job: { kind, input, partitionBy: key ? [key] : [] },
    ours: () => parquetry(['convert', input, '--table', 't', ...(key ? ['--partition-by', key] : [])]),
    limit: ['sh', '-c', `${input.endsWith('.zip') ? 'unzip -p' : 'cat'} "$0" >/dev/null`, input],
    filter,
  };
}

function irs990(input) {
  const concordance = corpus('irs990/concordance/concordance_2017.csv');
  const only = ['concordance_rows', 'concordance', 'index_json', 'index_csv', 'index', 'long'].map(
    (name) => `irs990_${name}`,
  );
  const variables = { IRS990_FILINGS: input, IRS990_CONCORDANCE: concordance };
  return {
    job: { kind: 'filings', input, concordance, partitionBy: [] },
    table: 'irs990_long',
    ours: () => parquetry(['run', recipe('irs990'), '--only', only.join()], variables),
    limit: ['sh', '-c', `${input.endsWith('.zip') ? 'unzip -p "$0"' : 'cat "$0"/*'} >/dev/null`, input],
    filter: "object_id = '202400000000000100'",
  };
}

const postgres = { peers: ['spark', 'connectorx', 'duckdb', 'dlt'], goals: { spark: 3, other: 1 } };
const csv = { peers: ['spark', 'duckdb', 'polars'], goals: { spark: 3, other: 1 / 1.15 } };
const xml = { peers: ['spark', 'lxml'], goals: { spark: 5, other: 2 } };
const EVENT_FILTER = 'GLOBALEVENTID BETWEEN 400001000 AND 400002000';

export const WORKLOADS = {
  narrow: { title: 'PostgreSQL, 5 M × 20', ...postgres, prepare: () => database(narrowTable('t', scaled(5_000_000))) },
  wide: {
    title: 'PostgreSQL, 500,000 × 400',
    ...postgres,
    prepare: () => database(wideTable('t', scaled(500_000)), widePredicates()),
  },
  csv: { title: 'TSV, 1 GB', ...csv, prepare: async () => file('csv', await events(), 'Year', EVENT_FILTER) },
  'csv-zip': {
    title: 'TSV, 1 GB, zipped',
    ...csv,
    prepare: async () => file('csv', await zipped(await events()), 'Year', EVENT_FILTER),
  },
  json: {
    title: 'Nested JSON lines, 1 GB',
    peers: ['spark', 'duckdb'],
    goals: { spark: 3, other: 1 / 1.25 },
    prepare: async () => file('json', await orders(), 'year', 'id BETWEEN 1000 AND 2000'),
  },
  xml: { title: '990 filings, 1 GB', ...xml, prepare: async () => irs990(await filings()) },
  'xml-zip': {
    title: '990 filings, 1 GB, zipped',
    ...xml,
    peers: ['lxml'],
    prepare: async () => irs990(await zipped(await filings())),
  },
  tiny: {
    title: 'A ten-row CSV',
    peers: ['node'],
    goals: { other: 1 / 4 },
    prepare() {
      writeFileSync(
        join(WORK, 'tiny.csv'),
        `id,name\n${Array.from({ length: 10 }, (_, id) => `${id},row ${id}\n`).join('')}`,
      );
      return file('csv', join(WORK, 'tiny.csv'));
    },
  },
};
