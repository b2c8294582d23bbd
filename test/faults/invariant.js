import { readdirSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { verifyTables } from '../../dist/analysis/verify.js';
import { withDuckdb } from '../support/database.js';
import { until } from '../support/ports.js';

const ROWS = "SELECT concat_ws(',', id, part, note) AS row";
const asText = (rows) =>
  rows
    .map(({ row }) => row)
    .sort()
    .join('\n');
const expected = (rows) => asText(rows.map((row) => ({ row: row.join() })));

/** As another program sees them, which knows nothing of the manifest. */
async function rowsInFolder(folder) {
  return asText(await withDuckdb(':memory:', `${ROWS} FROM read_parquet('${folder}/*/*', hive_partitioning = true)`));
}

async function rowsOnS3(user, lake) {
  rmSync(user.path('copy'), { recursive: true, force: true });
  for (const key of await lake.keys()) user.write({ [`copy/${key}`]: await lake.read(key) });
  return rowsInFolder(user.path('copy/lake/t'));
}

async function recordsOnS3({ s3, Bucket }) {
  const { Contents = [] } = await s3.listObjectsV2({ Bucket, Prefix: 'lake/_parquetry/' });
  return Contents.map(({ Key }) => Key.replace('lake/_parquetry/', ''));
}

/** After the next command, each copy of the table is one of `states`. Gives the local one's position. */
export async function assertWhole(user, lake, states) {
  const texts = states.map(expected);
  const found = asText(await user.query(`${ROWS} FROM t`));
  expect(texts.includes(found), 'the table is whole').toBe(true);
  expect((await rowsInFolder(user.path('target/final/t'))) === found, 'its folder holds just its rows').toBe(true);
  // A commit on S3 waits for the next run that uploads.
  if (lake && !(await recordsOnS3(lake)).includes('commits/t.json')) {
    expect(texts.includes(await rowsOnS3(user, lake)), 'the table on S3 is whole').toBe(true);
  }
  return texts.indexOf(found);
}

/** After the next run, the table is the source, and nothing else is left. */
export async function assertExact(user, lake, rows) {
  await assertWhole(user, lake, [rows]);
  expect((await verifyTables([], user.path('target'))).flatMap(({ problems }) => problems)).toEqual([]);
  expect([user.list('target/initial'), user.list('target/final/_parquetry')]).toEqual([[], ['t.json']]);
  if (!lake) return;
  expect(await recordsOnS3(lake)).toEqual(['t.json']);
  expect((await lake.s3.listMultipartUploads({ Bucket: lake.Bucket })).Uploads ?? []).toEqual([]);
}

/** Every process of a run has the run's folder in its environment. */
export function assertNoProcessLeft(folder) {
  const isOfRun = (pid) =>
    readFile(`/proc/${pid}/environ`).then(
      (bytes) => bytes.includes(folder),
      () => false,
    );
  const areGone = async () => !(await Promise.all(readdirSync('/proc').filter(Number).map(isOfRun))).includes(true);
  return until('the executors to end', areGone, 10);
}
