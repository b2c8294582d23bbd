// Changes a table at random between runs. After each run, every way of keeping it current must give the source's rows.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';

const SEED = process.env.FUZZ_SEED ?? '1';
const RUNS = 14 * Number(process.env.FUZZ_TIMES ?? 1);

export const MODEL_TABLE =
  'CREATE TABLE t (id int PRIMARY KEY, part int, kind varchar(9), note varchar(40), stamp bigint)';

const KINDS = ["'a'", "'b'", "'B'", "'a/b'", 'NULL'];

const WAYS = {
  changed: [{}, { refresh: 'changed', partition_by: ['part', 'kind'] }],
  changed_query: [{ query: 'SELECT * FROM t' }, { refresh: 'changed', partition_by: ['part'] }],
  merged: [
    { cursor: 'stamp', deletes: true },
    { mode: 'merge', partition_by: ['part', 'kind'] },
  ],
  merged_with_no_cursor: [{ deletes: true, chunks: 2 }, { mode: 'merge' }],
};

/** `widen` is SQL that makes a column a BIGINT. */
export async function followModel(user, { widen }) {
  let draws = 0;
  const random = (below) => createHash('sha256').update(`${SEED} ${draws++}`).digest().readUInt32LE() % below;
  const pick = (items) => items[random(items.length)];
  const part = () => pick([1, 2, 3, 4, 'NULL']);
  let [nextId, clock, nextColumn] = [0, 100, 0];
  const extras = [];
  const some = () => `id % ${3 + random(20)} = ${random(3)} AND part = ${1 + random(4)}`;
  const insert = (count, stamp) => {
    const rows = Array.from({ length: count }, () => `(${nextId++}, ${part()}, ${pick(KINDS)}, 'new', ${stamp})`);
    return `INSERT INTO t (id, part, kind, note, stamp) VALUES ${rows}`;
  };
  const ofRows = [
    () => insert(1 + random(5), ++clock),
    () => `UPDATE t SET note = 'at ${++clock}', stamp = ${clock} WHERE ${some()}`,
    () => `UPDATE t SET part = ${part()}, kind = ${pick(KINDS)}, stamp = ${++clock} WHERE ${some()}`,
    () => `DELETE FROM t WHERE ${some()}`,
    () => `DELETE FROM t WHERE id = ${nextId - 1}`,
    // These commit late, behind the cursor.
    () => insert(1, clock - 5),
    () => `UPDATE t SET note = 'late ${++clock}', stamp = stamp - 1 WHERE ${some()}`,
  ];
  const ofTable = [
    () => `ALTER TABLE t ADD COLUMN ${extras[extras.push(`extra${nextColumn++}`) - 1]} int DEFAULT ${random(9)}`,
    () => widen(extras.at(-1)),
    () => `ALTER TABLE t RENAME COLUMN ${extras.pop()} TO ${extras[extras.push(`extra${nextColumn++}`) - 1]}`,
    () => `ALTER TABLE t DROP COLUMN ${extras.pop()}`,
    () => `TRUNCATE TABLE t; ${insert(60, ++clock)}`,
  ];
  const jobs = Object.entries(WAYS).map(([name, way]) => [name, user.jobs(...way).jobs.t]);
  const jobFile = { ...user.jobs(), jobs: Object.fromEntries(jobs) };
  const asText = (rows) => rows.map((row) => JSON.stringify(Object.entries(row).map((pair) => pair.map(String))));

  await user.execute(insert(150, clock));
  const skipped = { changed: 0, changed_query: 0 };
  for (let run = 0, altered = 0; run < RUNS; run++) {
    const statements = Array.from({ length: run && random(4) }, () => pick(ofRows)());
    if (run % 5 === 2 || run % 5 === 4) statements.push(ofTable[altered++ % ofTable.length]());
    for (const statement of statements) await user.execute(statement);
    const { summary, stderr } = await user.run(jobFile);
    const step = `run ${run}, after ${statements.join('; ')}`;
    expect(summary?.jobs.flatMap(({ error }) => error ?? []) ?? stderr, step).toEqual([]);
    const source = asText(await user.execute('SELECT * FROM t ORDER BY id'));
    for (const { name, unchanged } of summary.jobs) {
      expect(asText(await user.query(`FROM ${name} ORDER BY id`)), `${name} in ${step}`).toEqual(source);
      if (unchanged) skipped[name] += unchanged.partitions;
    }
  }
  expect(Math.min(...Object.values(skipped)), 'partitions that were skipped').toBeGreaterThan(0);
  expect((await user.cli(['verify'])).code).toBe(0);
}
