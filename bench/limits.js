// Usage: npm run bench:limits -- [WORKLOAD...]. Parquetry at larger sizes. See docs/reference/performance.md.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { query } from '../dist/index.js';
import { loansView } from './data/loans.js';
import { median, report } from './measure.js';
import {
  corpus,
  duckdb,
  events,
  kept,
  ordersDocument,
  parquetry,
  recipe,
  runPeer,
  sales,
  scaled,
  WORK,
} from './place.js';
import { loadResults } from './results.js';

const MAX_MEGABYTES = 2048;
const BUDGET_MEGABYTES = 1200;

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

function convertInBudget(file, key) {
  return parquetry(['convert', file, '--table', 't', '--partition-by', key, '--memory', `${BUDGET_MEGABYTES}MB`]);
}

/** The budget, or a third of what Spark took for this workload of `npm run bench`, if that is saved and less. */
function allowedMegabytes(workload) {
  const spark = loadResults()[workload]?.contestants.spark;
  return spark ? Math.min(BUDGET_MEGABYTES, spark.megabytes / 3) : BUDGET_MEGABYTES;
}

const WORKLOADS = {
  /** Needs 15 GB of disk. */
  async memory() {
    shell('(head -n 1 "$0"; for copy in $(seq 10); do tail -n +2 "$0"; done) >large.tsv', await events());
    const [small, large] = [await convertInBudget(await events(), 'Year'), await convertInBudget('large.tsv', 'Year')];
    rmSync(join(WORK, 'large.tsv'));
    report(
      `TSV with --memory ${BUDGET_MEGABYTES}MB: ${figures(small)}; ten times the rows: ${figures(large)}`,
      large.megabytes <= Math.min(allowedMegabytes('csv'), 1.1 * small.megabytes),
    );
  },

  async partitions() {
    const input = await sales();
    const result = await convertInBudget(input, 'store');
    const { columns } = JSON.parse(readFileSync(join(WORK, 'target/final/_parquetry/t.json')));
    const spark = await runPeer('spark', { kind: 'csv', input, separator: ',', partitionBy: ['store'], columns });
    report(
      `the narrow CSV in 3,000 partitions, with --memory ${BUDGET_MEGABYTES}MB: ${figures(result)}; Spark: ${figures(spark)}`,
      result.megabytes <= Math.min(BUDGET_MEGABYTES, spark.megabytes / 3),
    );
  },

  async 'xml-records'() {
    const rows = 4_280_000;
    const path = await ordersDocument(rows);
    const result = await parquetry(['convert', path, '--table', 't', '--set', 'record=/orders/order']);
    const [{ n }] = await ask('SELECT count(DISTINCT _id) AS n FROM t');
    report(
      `one XML document of 2 GB, as records: ${figures(result)}`,
      n === scaled(rows) && result.megabytes <= MAX_MEGABYTES,
    );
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
    const examples = /```sql\n(.*?)```/s.exec(readFileSync('docs/recipes/gdelt.md', 'utf8'))[1];
    for (const sql of examples.split(';').filter((text) => text.trim())) {
      console.log(`${/-- (.*)/.exec(sql)[1]}: ${(await milliseconds(3, () => ask(sql))).toFixed(0)} ms`);
    }
  },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS)) await WORKLOADS[name]();
