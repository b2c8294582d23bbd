import fc from 'fast-check';
import { expect, test } from 'vitest';
import { postgresProject } from '../support/database.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const APPEND = { mode: 'append' };
const EVENTS = "CREATE TABLE t (id serial, v text); INSERT INTO t (v) SELECT 'old' FROM generate_series(1, 10)";

test.each([
  [4, {}, /^the cursor "id" has gone back.*--full-refresh/],
  [10, {}, /is not the one that was loaded.*--full-refresh/],
  [15, { key: ['id'] }, /is not the one that was loaded.*--full-refresh/],
])('a cursor that starts again and reaches %i is told, with %j', async (count, source, warning) => {
  const user = await postgresProject(EVENTS);
  await user.publish(user.jobs({ cursor: 'id', ...source }, APPEND));
  await user.execute(`TRUNCATE t RESTART IDENTITY; INSERT INTO t (v) SELECT 'new' FROM generate_series(1, ${count})`);
  expect((await user.publish()).warnings).toEqual([expect.stringMatching(warning)]);
  expect((await user.publish(user.jobs({ cursor: 'id', ...source, check_cursor: false }, APPEND))).warnings).toEqual(
    [],
  );
});

test('a source whose old rows are purged, or all of them, gives no warning', async () => {
  const user = await postgresProject(EVENTS);
  await user.publish(user.jobs({ cursor: 'id' }, APPEND));
  for (const [change, rows] of [
    ['DELETE FROM t WHERE id < 5', 0],
    ['TRUNCATE t', 0],
    ["INSERT INTO t (v) VALUES ('new')", 1],
  ]) {
    await user.execute(change);
    expect(await user.publish(), change).toMatchObject({ rows, warnings: [] });
  }
});

test('a url that names another database is told once', async () => {
  const [user, other] = [await postgresProject(EVENTS), await postgresProject(EVENTS)];
  const jobs = (url) => user.jobs({ cursor: 'id' }, APPEND, { url });
  await user.publish(jobs(user.connection.url));
  expect((await user.publish(jobs(`${user.connection.url}?sslmode=disable`))).warnings).toEqual([]);
  expect((await user.publish(jobs(other.connection.url))).warnings).toEqual([
    expect.stringMatching(/another database.*"id".*--full-refresh/),
  ]);
  expect((await user.publish()).warnings).toEqual([]);
});

test('a column that is added with a default doubles no row, in that run or a later one', async () => {
  const user = await postgresProject(
    "CREATE TABLE t (id int, day date); INSERT INTO t VALUES (1, '2024-01-01'), (2, '2024-01-02'), (3, NULL)",
  );
  await user.publish(user.jobs({ cursor: 'day' }, APPEND));
  await user.execute('ALTER TABLE t ADD COLUMN flag boolean DEFAULT false');
  expect([(await user.publish()).rows, (await user.publish()).rows]).toEqual([0, 0]);
  for (const flag of [true, false]) {
    await user.execute(`INSERT INTO t VALUES (4, NULL, ${flag})`);
    expect(await user.publish()).toMatchObject({ rows: 1, warnings: [] });
  }
  expect(await user.query('SELECT list(concat(id, flag) ORDER BY id, flag) AS rows FROM t')).toEqual([
    { rows: ['1', '2', '3', '4false', '4true'] },
  ]);
});

test('a row that differs from a purged one only in a later column is added', async () => {
  const user = await postgresProject("CREATE TABLE t AS SELECT date '2024-01-01' AS day, 'x' AS device");
  await user.publish(user.jobs({ cursor: 'day' }, APPEND));
  await user.execute("ALTER TABLE t ADD reading int; INSERT INTO t VALUES ('2024-01-02', 'x', 1)");
  await user.publish();
  await user.execute("TRUNCATE t; INSERT INTO t VALUES ('2024-01-02', 'x', 2)");
  await user.publish();
  expect(await user.query('SELECT list(reading ORDER BY reading) AS all FROM t')).toEqual([{ all: [1, 2, null] }]);
});

test('a row that the filter leaves out is not late, and an update of the last row is told once', async () => {
  const user = await postgresProject(EVENTS);
  await user.publish(user.jobs({ cursor: 'id', key: ['id'] }, { ...APPEND, filter: "v <> 'other'" }));
  await user.execute("INSERT INTO t VALUES (10, 'other')");
  expect((await user.publish()).warnings).toEqual([]);
  await user.execute("UPDATE t SET v = 'changed' WHERE v = 'old'");
  expect([(await user.publish()).warnings.length, (await user.publish()).warnings.length]).toEqual([1, 0]);
});

test('a source that cannot be counted whole still gives its new rows', async () => {
  const user = await postgresProject(EVENTS);
  await user.execute('CREATE VIEW v AS SELECT id, v FROM t');
  await user.publish(user.jobs({ table: 'v', cursor: 'id' }, APPEND));
  await user.execute(`INSERT INTO t (v) VALUES ('new');
    CREATE FUNCTION costly(id int) RETURNS boolean LANGUAGE plpgsql COST 1000 AS $$ BEGIN RETURN 1 / (id - 1) >= 0; END $$;
    CREATE OR REPLACE VIEW v AS SELECT id, v FROM t WHERE costly(id)`);
  expect(await user.publish()).toMatchObject({
    rows: 1,
    warnings: [expect.stringMatching(/not be counted.*check_cursor/)],
  });
});

test('a bad record is still known after a column is added', async () => {
  const user = await postgresProject("CREATE TABLE t (id int, \"a/b\" text); INSERT INTO t VALUES (1, '1'), (2, 'x')");
  await user.publish(user.jobs({ cursor: 'id' }, { ...APPEND, types: { 'a/b': 'int' }, max_rejects: 1 }));
  await user.execute("ALTER TABLE t ADD z int; INSERT INTO t VALUES (3, 'x')");
  expect((await user.publish()).rejected).toBe(1);
  expect(await user.query("SELECT raw->>'id' AS id FROM _rejects ORDER BY 1")).toEqual([{ id: '2' }, { id: '3' }]);
});

test('a select that changes the cursor gets a remedy that works', async () => {
  const user = await postgresProject("CREATE TABLE t AS SELECT 1 AS id, timestamp '2024-01-01 10:00' AS c");
  const jobs = (select) => user.jobs({ cursor: 'c', key: ['id'] }, { ...APPEND, select });
  expect(await user.failure(jobs(['id', 'c::date AS c']))).toMatch(
    /Select it as it is, and give what you make of it another name\.$/,
  );
  await user.publish(jobs(['id', 'c', 'c::date AS day']));
});

const change = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({ is: fc.constant('insert'), steps: fc.array(fc.nat(2), { minLength: 1, maxLength: 4 }) }),
  },
  { weight: 2, arbitrary: fc.record({ is: fc.constant('late'), behind: fc.integer({ min: 1, max: 6 }) }) },
  fc.record({ is: fc.constant('null') }),
  fc.record({ is: fc.constant('column'), value: fc.constantFrom('NULL', '7') }),
  fc.record({ is: fc.constant('widen') }),
  fc.record({ is: fc.constant('reset'), count: fc.integer({ min: 1, max: 20 }) }),
);

/** A source table, and the rows that were ever in it. Each has an `id` of its own. */
function modelled(name) {
  let [ids, position, columns] = [0, 0, 0];
  const model = { name, rows: [], present: [] };
  const insert = (cursors) => {
    const rows = cursors.map((cursor) => [++ids, cursor]);
    for (const list of [model.rows, model.present]) list.push(...rows.map(([id]) => id));
    return `INSERT INTO ${name} (id, c) VALUES ${rows.map(([id, cursor]) => `(${id}, ${cursor})`)}`;
  };
  const statements = {
    insert: ({ steps }) => insert(steps.map((step) => (position += step))),
    late: ({ behind }) => insert([position - behind]),
    null: () => insert([null]),
    column: ({ value }) => `ALTER TABLE ${name} ADD COLUMN x${columns++} int DEFAULT ${value}`,
    widen: () => `ALTER TABLE ${name} ALTER COLUMN id TYPE bigint`,
    reset({ count }) {
      // Rows that no run had the chance to see are not owed.
      const unseen = new Set(model.present.filter((id) => !model.seen?.has(id)));
      [position, model.present, model.rows] = [count, [], model.rows.filter((id) => !unseen.has(id))];
      return `TRUNCATE ${name}; ${insert(Array.from({ length: count }, (_, index) => index + 1))}`;
    },
  };
  return Object.assign(model, { apply: (given) => statements[given.is](given) });
}

test('after random inserts, late rows, new columns and resets, a table equals its model or the run has warned', async () => {
  const sources = [{}, { key: ['id'] }, { key: ['id'], lookback: 3 }];
  const models = Array.from({ length: 18 }, (_, index) => modelled(`t${index}`));
  const user = await postgresProject(models.map(({ name }) => `CREATE TABLE ${name} (id int, c int)`).join(';'));
  const source = (table, index) => ({ type: 'database', connection: 'db', table, cursor: 'c', ...sources[index % 3] });
  const jobs = Object.fromEntries(models.map(({ name }, index) => [name, { source: source(name, index), ...APPEND }]));
  user.write({ 'jobs.yaml': { ...user.jobs(), jobs } });
  const outcomes = { exact: 0, warned: 0 };
  for (let round = 0; round < 8; round++) {
    const all = fc.sample(fc.array(change, { maxLength: 2 }), {
      seed: SEED + round,
      numRuns: models.length,
      unbiased: true,
    });
    for (const [index, model] of models.entries()) for (const one of all[index]) await user.execute(model.apply(one));
    await user.publish();
    const ended = user.journal().filter(({ event }) => event === 'job:end');
    const stale = [];
    for (const [index, model] of models.entries()) {
      const { warnings } = ended.find(({ job }) => job === model.name).summary;
      const hasWarned = warnings.some((warning) => warning.includes('--full-refresh'));
      const ids = (await user.query(`SELECT id FROM ${model.name} ORDER BY id`)).map(({ id }) => id);
      const story = `${model.name}, round ${round}: ${JSON.stringify(all[index])}`;
      outcomes[hasWarned ? 'warned' : 'exact']++;
      if (!hasWarned) expect(ids, story).toEqual(model.rows);
      // Only a late row or a reset may cause a warning.
      else expect(all[index].map(({ is }) => is).join(), story).toMatch(/late|reset/);
      if (hasWarned) stale.push(Object.assign(model, { rows: [...model.present] }).name);
      model.seen = new Set(model.present);
    }
    if (stale.length > 0) await user.publish(undefined, ['--full-refresh', '--only', stale.join()]);
  }
  expect(Math.min(outcomes.exact, outcomes.warned)).toBeGreaterThan(10);
});
