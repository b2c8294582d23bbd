import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { narrowTable, smallTables, widePredicates, wideTable } from './data/tables.js';
import { mariadbWith, postgresWith, psql } from './databases.js';
import {
  corpus,
  events,
  filings,
  jobFile,
  orders,
  ordersDocument,
  parquetry,
  recipe,
  sales,
  scaled,
  WORK,
  zipped,
} from './place.js';

// Each workload prepares what the peers are told (`job`), and our own run, which makes the tables `tables`.
// Its goals are how many times as fast we `must` be as the fastest peer other than Spark, what we `aim` at,
// and how many times as fast we must be as `spark`.

/** For a workload whose goal lies within the noise of three rounds. */
const CLOSE = { rounds: 7 };

const ID_FILTER = 'id BETWEEN 1000 AND 2000';
const EVENT_FILTER = 'GLOBALEVENTID BETWEEN 400001000 AND 400002000';

const readAlone = (input) => ['sh', '-c', `${input.endsWith('.zip') ? 'unzip -p' : 'cat'} "$0" >/dev/null`, input];

function database(kind, server, predicates) {
  const source = { type: 'database', connection: 'db', table: 't', predicates: predicates && 'predicates.sql' };
  const partitionBy = ['taxyr', 'cur'];
  writeFileSync(join(WORK, 'predicates.sql'), predicates ?? '');
  const dump = `mariadb --no-defaults -h 127.0.0.1 -P ${server.port} -u root --quick -e 'SELECT * FROM t' bench`;
  return {
    job: { kind, port: server.port, predicates: predicates?.split('\n'), partitionBy },
    ours: () => parquetry(['run', jobFile({ t: { source, partition_by: partitionBy } }, { db: server.connection })]),
    limit: kind === 'postgres' ? psql(server, 'COPY t TO STDOUT') : ['sh', '-c', `${dump} >/dev/null`],
    filter: ID_FILTER,
    stop: server.stop,
  };
}

/** Through the jar that Spark uses. */
function throughJar(server) {
  const url = `jdbc:postgresql://127.0.0.1:${server.port}/postgres`;
  process.env.PARQUETRY_DRIVERS = resolve('.cache/bench-jars');
  return database('postgres', { ...server, connection: { ...server.connection, url, user: 'etl', driver: 'jdbc' } });
}

async function manyTables() {
  const tables = Array.from({ length: scaled(200) }, (_, index) => `t${index}`);
  const server = await postgresWith('small', smallTables(tables, 50));
  const jobs = tables.map((table) => [table, { source: { type: 'database', connection: 'db', table } }]);
  return {
    job: { kind: 'postgres', port: server.port, tables },
    tables,
    ours: () => parquetry(['run', jobFile(Object.fromEntries(jobs), { db: server.connection })]),
    limit: psql(server, tables.map((table) => `COPY ${table} TO STDOUT`).join(';')),
    filter: ID_FILTER,
    stop: server.stop,
  };
}

function file(kind, input, { key, filter, flags = [] } = {}) {
  return {
    job: { kind, input, separator: input.includes('.tsv') ? '\t' : ',', partitionBy: key ? [key] : [] },
    ours: () => parquetry(['convert', input, '--table', 't', ...(key ? ['--partition-by', key] : []), ...flags]),
    limit: readAlone(input),
    filter,
  };
}

/** The filter keeps four rows in five. Each tool is given the same SQL. */
function shaped(input) {
  const [filter, year] = ['quantity > 4', 'extract(year FROM sold_at)'];
  const t = { source: { type: 'csv', path: input }, filter, select: ['*', `${year} AS year`], partition_by: ['year'] };
  const plain = file('csv', input, { key: 'year', filter: ID_FILTER });
  return { ...plain, job: { ...plain.job, filter, derived: { year } }, ours: () => parquetry(['run', jobFile({ t })]) };
}

function irs990(input) {
  const concordance = corpus('irs990/concordance/concordance_2017.csv');
  const only = ['concordance_rows', 'concordance', 'index_json', 'index_csv', 'index', 'long'].map(
    (name) => `irs990_${name}`,
  );
  const variables = { IRS990_FILINGS: input, IRS990_CONCORDANCE: concordance };
  return {
    job: { kind: 'filings', input, concordance, partitionBy: [] },
    tables: ['irs990_long'],
    ours: () => parquetry(['run', recipe('irs990'), '--only', only.join()], variables),
    limit: ['sh', '-c', `${input.endsWith('.zip') ? 'unzip -p "$0"' : 'cat "$0"/*'} >/dev/null`, input],
    filter: "object_id = '202400000000000100'",
  };
}

const postgres = { peers: ['spark', 'connectorx', 'duckdb', 'dlt'], goals: { must: 1, aim: 1.25, spark: 4 } };
const text = { peers: ['spark', 'duckdb', 'polars'], goals: { must: 1, aim: 1.5, spark: 5 } };
const xml = { peers: ['spark', 'lxml'], goals: { must: 2.5, aim: 4, spark: 8 } };
const BY_YEAR = { key: 'Year', filter: EVENT_FILTER };

export const WORKLOADS = {
  csv: { title: 'TSV, 1 GB', ...text, prepare: async () => file('csv', await events(), BY_YEAR) },
  'csv-zip': {
    title: 'TSV, 1 GB, zipped',
    ...text,
    prepare: async () => file('csv', await zipped(await events()), BY_YEAR),
  },
  'csv-narrow': {
    title: 'Narrow CSV, 1 GB',
    ...CLOSE,
    ...text,
    goals: { must: 1, aim: 1.25, spark: 5 },
    prepare: async () => file('csv', await sales(), { filter: ID_FILTER }),
  },
  'csv-shaped': {
    title: 'Narrow CSV, filtered, with a derived partition',
    ...text,
    goals: { must: 0.8, aim: 1, spark: 4 },
    prepare: async () => shaped(await sales()),
  },
  json: {
    title: 'Nested JSON lines, 1 GB',
    ...text,
    prepare: async () => file('json', await orders(), { key: 'year', filter: ID_FILTER }),
  },
  narrow: {
    title: 'PostgreSQL, 5 M × 20',
    ...CLOSE,
    ...postgres,
    prepare: async () => database('postgres', await postgresWith('narrow', narrowTable('t', scaled(5_000_000)))),
  },
  wide: {
    title: 'PostgreSQL, 500,000 × 400',
    ...postgres,
    prepare: async () =>
      database('postgres', await postgresWith('wide', wideTable('t', scaled(500_000))), widePredicates()),
  },
  jdbc: {
    title: 'PostgreSQL through JDBC, 5 M × 20',
    peers: ['spark'],
    goals: { spark: 2 },
    prepare: async () => throughJar(await postgresWith('narrow', narrowTable('t', scaled(5_000_000)))),
  },
  mariadb: {
    title: 'MariaDB, 2 M × 20',
    ...CLOSE,
    peers: ['spark', 'connectorx'],
    goals: { must: 0.8, aim: 1, spark: 3 },
    prepare: async () => database('mariadb', await mariadbWith(scaled(2_000_000))),
  },
  xml: { title: '990 filings, 1 GB', ...xml, prepare: async () => irs990(await filings()) },
  'xml-zip': { title: '990 filings, 1 GB, zipped', ...xml, prepare: async () => irs990(await zipped(await filings())) },
  'xml-records': {
    title: 'One XML document, 500 MB',
    peers: ['iterparse'],
    goals: { must: 2, aim: 4 },
    prepare: async () =>
      file('xml', await ordersDocument(1_070_000), {
        filter: `_${ID_FILTER}`,
        flags: ['--set', 'record=/orders/order'],
      }),
  },
  tables: {
    title: '200 PostgreSQL tables of 50 rows',
    ...CLOSE,
    peers: ['duckdb'],
    goals: { must: 0.2, aim: 0.4 },
    prepare: manyTables,
  },
  tiny: {
    title: 'A ten-row CSV',
    peers: ['node'],
    goals: { must: 1 / 4 },
    prepare() {
      writeFileSync(
        join(WORK, 'tiny.csv'),
        `id,name\n${Array.from({ length: 10 }, (_, id) => `${id},row ${id}\n`).join('')}`,
      );
      return file('csv', join(WORK, 'tiny.csv'));
    },
  },
};
