// Usage: npm run bench:limits -- [WORKLOAD...]. Parquetry alone, at larger sizes. See docs/performance.md.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { query } from '../dist/index.js';
import { connectMysql, startMariadb } from '../test/support/services.js';
import { loansView } from './data/loans.js';
import { narrowTable, narrowTableInMariadb } from './data/tables.js';
import { measure, median, report } from './measure.js';
import { corpus, duckdb, events, jobFile, kept, parquetry, postgresWith, recipe, scaled, WORK } from './place.js';

const MAX_MEGABYTES = 2048;

const shell = (script, ...words) => execFileSync('sh', ['-c', script, ...words], { cwd: WORK });
const figures = ({ seconds, megabytes }) => `${seconds.toFixed(1)} s, peak ${megabytes.toFixed(0)} MB`;
const ask = (sql) => query(sql, { target: join(WORK, 'target') });

async function milliseconds(rounds, step) {
  const times = [];
  for (let round = 0; round < rounds; round++) {
    const started = performance.now();
    await step();
    times.push(performance.now() - started);
  }
  return median(times);
}

async function explorerMilliseconds() {
  const server = spawn(process.execPath, [resolve('dist/cli/main.js'), 'serve', '--port', '0'], { cwd: WORK });
  const url = /http\S+/.exec((await once(server.stdout, 'data'))[0])[0];
  const inputs = {
    state_name: 'California',
    income_band: 80_000,
    loan_band: 250_000,
    sex: 'Female',
    race: 'Asian',
    ethnicity: 'Hispanic or Latino',
  };
  const form = Object.entries(inputs).map(([name, value]) => `&input.${name}=${value}`);
  return milliseconds(200, async () => {
    const { ranking } = await (await fetch(`${url}api/answer?name=explorer${form.join('')}`)).json();
    if (!ranking?.length) throw new Error('the explorer gave no answer');
  }).finally(() => server.kill());
}

const WORKLOADS = {
  /** Needs 15 GB of disk. */
  async memory() {
    const convert = (file) =>
      parquetry(['convert', file, '--table', 't', '--partition-by', 'Year', '--memory', '1200MB']);
    shell('(head -n 1 "$0"; for copy in $(seq 10); do tail -n +2 "$0"; done) >large.tsv', await events());
    const [small, large] = [await convert(await events()), await convert('large.tsv')];
    rmSync(join(WORK, 'large.tsv'));
    report(
      `TSV with --memory 1200MB: ${figures(small)}; ten times the rows: ${figures(large)}`,
      large.megabytes <= Math.min(1200, 1.1 * small.megabytes),
    );
  },

  async 'xml-records'() {
    const rows = scaled(4_000_000);
    const record = `printf('<order id="%d"><note>%s</note><customer><name>Customer %d</name><city>%s</city></customer>%s</order>', range, repeat(md5(range::TEXT), 8),
      range % 99991, left(md5((range % 300)::TEXT), 9), repeat(printf('<item sku="S%d"><quantity>2</quantity><price>%d.5</price></item>', range % 9973, range % 500), 1 + range % 4))`;
    const path = await kept('orders.xml', async (draft) => {
      await duckdb(
        `COPY (SELECT '<orders>' UNION ALL SELECT ${record} FROM range(${rows}) UNION ALL SELECT '</orders>') TO '${draft}' (FORMAT csv, HEADER false, QUOTE '')`,
      );
    });
    const result = await parquetry(['convert', path, '--table', 't', '--set', 'record=/orders/order']);
    const [{ n }] = await ask('SELECT count(DISTINCT _id) AS n FROM t');
    report(`one XML document of 2 GB, as records: ${figures(result)}`, n === rows && result.megabytes <= MAX_MEGABYTES);
  },

  async hmda() {
    const sample = corpus('hmda/lar_rebuilt/*_codes.zip');
    const large = await kept('loans.csv', async (draft) => {
      shell('for zip in $0; do unzip -qo "$zip"; done', sample);
      await duckdb(
        `SET preserve_insertion_order = false; ${loansView(join(WORK, 'hmda_*.csv'), scaled(20_000_000))}; COPY loans TO '${draft}' (FORMAT csv)`,
      );
    });
    const others = {
      HMDA_PANEL: corpus('hmda/panel'),
      HMDA_COUNTIES: corpus('hmda/shapes/cb_2013_us_county_20m'),
      HMDA_STATES: corpus('hmda/shapes/cb_2018_us_state_20m'),
    };
    const answers = [];
    for (const lar of [sample, large]) {
      const result = await parquetry(['run', recipe('hmda')], { ...others, HMDA_LAR: lar });
      const [{ n }] = await ask('SELECT count(*) AS n FROM lar');
      answers.push(await explorerMilliseconds());
      const line = `the HMDA recipe, ${n} rows: ${figures(result)}; the explorer answers in ${answers.at(-1).toFixed(1)} ms`;
      report(line, result.megabytes <= MAX_MEGABYTES && answers.at(-1) <= 2 * answers[0]);
    }
  },

  async gdelt() {
    shell('tail -n +2 "$0" >20250101.export.CSV', await events());
    const result = await parquetry(['run', recipe('gdelt')], { GDELT_FILES: '20250101.export.CSV' });
    rmSync(join(WORK, '20250101.export.CSV'));
    console.log(`the GDELT recipe, both tables: ${figures(result)}`);
    const examples = /```sql\n(.*?)```/s.exec(readFileSync('docs/gdelt.md', 'utf8'))[1];
    for (const sql of examples.split(';').filter((text) => text.trim())) {
      console.log(`${/-- (.*)/.exec(sql)[1]}: ${(await milliseconds(3, () => ask(sql))).toFixed(0)} ms`);
    }
  },

  async mariadb() {
    const [postgres, mariadb] = [
      await postgresWith(narrowTable('t', scaled(2_000_000))),
      await startMariadb(['--innodb-buffer-pool-size=1G']),
    ];
    try {
      await measure(['psql', postgres.url, '--no-psqlrc', '--command', 'COPY t TO STDOUT', '--output', 'dump.tsv'], {
        cwd: WORK,
        env: { ...process.env, PGTZ: 'UTC' },
      });
      const client = await connectMysql(mariadb.port);
      await client.query({
        sql: narrowTableInMariadb('t'),
        infileStreamFactory: () => createReadStream(join(WORK, 'dump.tsv')),
      });
      await client.end();
      const jobs = {
        t: { source: { type: 'database', connection: 'db', table: 't' }, partition_by: ['taxyr', 'cur'] },
      };
      const results = [];
      for (const url of [postgres.url, `mysql://root@127.0.0.1:${mariadb.port}/bench`]) {
        results.push(await parquetry(['run', jobFile(jobs, { db: { ...postgres.connection, url } })]));
      }
      report(
        `2 M rows from PostgreSQL: ${figures(results[0])}; from MariaDB: ${figures(results[1])}`,
        results[0].seconds >= 0.4 * results[1].seconds,
      );
    } finally {
      await Promise.all([postgres.stop(), mariadb.stop()]);
    }
  },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS)) await WORKLOADS[name]();
