import { expect, test } from 'vitest';
import { postgresProject } from '../support/database.js';
import { csvJob, lines, project } from '../support/project.js';

const TABLE = `CREATE TABLE t (id int PRIMARY KEY, part int, note text, stamp int);
  INSERT INTO t SELECT n, n % 3, 'first', n FROM generate_series(1, 30) n`;
const MERGE = { mode: 'merge', partition_by: ['part'] };
const filesJob = (source = {}, job = {}) => csvJob({ ...MERGE, ...job }, { path: 'in', key: ['id'], ...source });
const rowsOf = async (user) => (await user.query('FROM t ORDER BY id')).map((row) => Object.values(row).join());
const changedFiles = (user, before) =>
  user.fingerprint().flatMap(([name, hash]) => (name.startsWith('t/') && !before.flat().includes(hash) ? name : []));

test('only files that hold a changed key are written again, and a row that moves is there once', async () => {
  const user = await postgresProject(TABLE);
  await user.publish(user.jobs({ cursor: 'stamp' }, MERGE));
  const before = user.fingerprint();
  expect(await user.publish()).toMatchObject({ rows: 0, deleted: 0, warnings: [] });
  expect(changedFiles(user, before)).toEqual([]);

  await user.execute('UPDATE t SET part = 2, stamp = 31 WHERE id = 1; DELETE FROM t WHERE id = 3');
  expect(await user.publish()).toMatchObject({ rows: 1, deleted: 0, warnings: [] });
  expect(changedFiles(user, before)).toEqual(['t/part=1/part-0.parquet', 't/part=2/part-1.parquet']);
  expect((await rowsOf(user)).slice(0, 3)).toEqual(['1,2,first,31', '2,2,first,2', '3,0,first,3']);

  expect(await user.publish(user.jobs({ cursor: 'stamp', deletes: true }, MERGE))).toMatchObject({
    rows: 0,
    deleted: 1,
  });
  await user.execute('DELETE FROM t WHERE part = 0');
  expect(await user.publish()).toMatchObject({ deleted: 9 });
  await user.execute('DELETE FROM t');
  expect(await user.failure()).toContain('the source gave no row, so 2 partitions would be deleted');
  expect(await rowsOf(user)).toHaveLength(20);
  await user.publish(user.jobs({ cursor: 'stamp', deletes: true }, { ...MERGE, allow_wipe: true }));
  expect(await rowsOf(user)).toEqual([]);
});

test('rows leave some row groups of a large file, and the others are copied', async () => {
  const user =
    await postgresProject(`CREATE TABLE t AS SELECT n AS id, md5(n::text) AS note, ARRAY[n, NULL] AS list, n AS stamp,
    n AS file_index FROM generate_series(1, 400000) n`);
  await user.publish(user.jobs({ key: 'id', cursor: 'stamp', deletes: true, chunks: 1 }, { mode: 'merge' }));
  await user.execute(
    "UPDATE t SET note = 'new', stamp = 500000 WHERE id IN (1, 399999); DELETE FROM t WHERE id = 2 OR id > 399999",
  );
  expect(await user.publish()).toMatchObject({ rows: 2, deleted: 2 });
  const [{ n, total }] = await user.execute('SELECT count(*)::int AS n, sum(id)::float8 AS total FROM t');
  expect(
    await user.query(
      "SELECT count(*) AS n, sum(list[1])::BIGINT AS total FROM t WHERE note = if(id IN (1, 399999), 'new', md5(id::TEXT))",
    ),
  ).toEqual([{ n, total }]);
  expect((await user.cli(['verify'])).code).toBe(0);
});

test('without deletes, a row that commits late gives a warning, and an update gives none', async () => {
  const user = await postgresProject(TABLE);
  await user.publish(user.jobs({ cursor: 'stamp' }, MERGE));
  await user.execute("UPDATE t SET stamp = 40 WHERE id < 9; INSERT INTO t VALUES (50, 0, 'late', 20)");
  expect((await user.publish()).warnings).toEqual([expect.stringContaining('has gained 1 row behind the cursor')]);
  await user.execute('UPDATE t SET stamp = 41 WHERE id < 20');
  expect((await user.publish()).warnings).toEqual([]);
});

test('with deletes, the table follows its filter exactly, however late a row comes', async () => {
  const user = await postgresProject(
    `${TABLE}; CREATE TABLE parts AS SELECT n AS part, n < 2 AS is_wanted FROM generate_series(0, 2) n`,
  );
  const lookups = [{ table: 'parts', match: { part: 'part' }, columns: ['is_wanted'] }];
  const jobFile = user.jobs(
    { cursor: 'stamp', deletes: true },
    { ...MERGE, lookups, filter: "is_wanted AND note <> 'gone'" },
  );
  jobFile.jobs = { parts: user.jobs({ table: 'parts' }).jobs.t, ...jobFile.jobs };
  await user.publish(jobFile);
  await user.execute(`UPDATE t SET part = 0 WHERE id = 2; UPDATE t SET note = 'gone' WHERE id = 1; DELETE FROM t WHERE id > 3;
    INSERT INTO t VALUES (40, 1, 'late', 0)`);
  expect((await user.publish()).warnings).toEqual([]);
  expect(await rowsOf(user)).toEqual(['2,0,first,2,true', '3,0,first,3,true', '40,1,late,0,true']);
});

test.each([{ cursor: 'stamp' }, {}])(
  'with %j, a bad record leaves the older row of its key, and each run says so',
  async (source) => {
    const user = await postgresProject(`${TABLE}; UPDATE t SET note = '1'`);
    await user.publish(user.jobs({ ...source, deletes: true }, { ...MERGE, types: { note: 'int' }, max_rejects: 1 }));
    for (const change of [
      "note = 'bad', stamp = 31 WHERE id = 1",
      'stamp = 32 WHERE id = 2',
      'stamp = 33 WHERE id = 2',
    ]) {
      await user.execute(`UPDATE t SET ${change}`);
      expect((await user.publish()).warnings).toContainEqual(
        expect.stringContaining('1 bad record could not be merged'),
      );
    }
    expect((await rowsOf(user))[0]).toBe('1,1,1,1');
  },
);

test('a key whose text would change is refused, and a changed view below the source is noticed', async () => {
  const user =
    await postgresProject(`CREATE TABLE t (id char(3) PRIMARY KEY, n int, stamp int); INSERT INTO t VALUES ('007', 1, 1), ('8', 2, 2);
    CREATE TABLE u AS TABLE t; CREATE VIEW inner_view AS TABLE u; CREATE VIEW outer_view AS TABLE inner_view`);
  await user.publish(user.jobs({ cursor: 'stamp' }, { mode: 'merge', types: { id: 'int' } }));
  const refusal = 'the type of the key "id" has changed';
  expect(await user.failure(user.jobs({ cursor: 'stamp' }, { mode: 'merge' }))).toContain(refusal);
  await user.publish(undefined, ['--full-refresh']);
  await user.execute('ALTER TABLE t ALTER id TYPE char(5)');
  expect(await user.failure()).toContain(refusal);

  await user.publish(user.jobs({ table: 'outer_view', key: 'id', cursor: 'stamp' }, { mode: 'merge' }), [
    '--full-refresh',
  ]);
  await user.execute('CREATE OR REPLACE VIEW inner_view AS SELECT id, n * 10 AS n, stamp FROM u');
  await user.publish();
  expect(await user.query('SELECT n FROM t ORDER BY n')).toEqual([{ n: 10 }, { n: 20 }]);
});

test('a column that is added with a default reaches the old rows, and rows that the source has deleted stay', async () => {
  const user = await postgresProject(TABLE);
  await user.publish(user.jobs({ cursor: 'stamp' }, MERGE));
  await user.execute('DELETE FROM t WHERE id = 1; ALTER TABLE t ADD n int DEFAULT 7');
  await user.publish();
  expect((await rowsOf(user)).slice(0, 2)).toEqual(['1,1,first,1,', '2,2,first,2,7']);
  await user.execute('ALTER TABLE t DROP CONSTRAINT t_pkey');
  expect(await user.failure()).toContain('needs a key, and t has no primary key');
  expect(await user.failure(user.jobs({ cursor: 'stamp', key: 'stamp' }, MERGE))).toContain(
    'the table was merged by "id"',
  );
  expect(await user.failure(user.jobs())).toContain('was loaded with "mode: merge"');
});

test('of a doubled key the row that was read last is kept, with a warning, and a NULL key is refused', async () => {
  const user = project({
    'in/1.csv': 'id,part,note\n1,9,a\n2,1,a\n1,1,b\n',
    'in/2.csv': 'id,part,note\n2,9,c\n2,0,d\n3,1,a\n',
  });
  expect((await user.publish(filesJob())).warnings).toEqual([
    expect.stringMatching(/key id = "1" occurs 2 times .*read last is kept/),
  ]);
  expect(await rowsOf(user)).toEqual(['1,1,b', '2,0,d', '3,1,a']);

  user.write({ 'in/3.csv': 'id,part,note\n,1,e\n' });
  expect(await user.failure()).toContain('the key "id" is NULL in 1 row');
  user.write({ 'in/3.csv': 'id,part,note,more\nx,1,e,1\n3,5,f,2\n' });
  await user.publish();
  expect(await rowsOf(user)).toEqual(['1,1,b,', '2,0,d,', '3,5,f,2', 'x,1,e,1']);
  user.write({ 'in/0.csv': 'id,part,note,more\n3,5,old,2\n' });
  expect((await user.publish()).warnings).toEqual([expect.stringContaining('0.csv has come after 3.csv')]);
});

test('the order of rows holds across tasks', async () => {
  const count = 300_000;
  const user = project({
    'in/1.csv': `id,part,n,pad\n${lines(count, (n) => `${n % 1000},${n % 7},${n},${'x'.repeat(30)}`)}`,
  });
  expect(await user.publish(filesJob())).toMatchObject({ rows: 1000 });
  expect(user.journal().find(({ event }) => event === 'job:plan').tasks).toHaveLength(2);
  expect(await user.query('SELECT min(n) AS least FROM t WHERE part = n % 7')).toEqual([{ least: count - 1000 }]);
});

test('a file that comes late does not undo a newer row, and a row that the filter leaves out takes its key away', async () => {
  const head = 'id,part,version,op\n';
  const user = project({ 'in/2.csv': `${head}1,1,5,U\n2,1,5,U\n3,1,5,U\n4,1,5,U\n4,1,6,D\n` });
  await user.publish(filesJob({ cursor: 'version' }, { filter: "op <> 'D'", select: ['* EXCLUDE (op)'] }));
  user.write({ 'in/1.csv': `${head}1,2,4,U\n2,1,4,D\n3,1,7,D\n5,2,1,U\n` });
  expect(await user.publish()).toMatchObject({
    rows: 1,
    deleted: 1,
    warnings: [expect.stringContaining('left out 2 changes whose "version"')],
  });
  expect(await rowsOf(user)).toEqual(['1,1,5', '2,1,5', '5,2,1']);
  user.write({ 'in/3.csv': `${head}1,1,9,\n` });
  expect(await user.failure()).toContain('"filter" is NULL for a row');
  user.write({ 'in/3.csv': `${head}1,1,9,D\n2,1,9,D\n5,1,9,D\n` });
  expect(await user.failure()).toContain('"filter" left out every row');
});

test.each(['append', 'merge'])('the small files of many runs of %s are joined', async (mode) => {
  const user = await postgresProject(TABLE);
  await user.publish(user.jobs({ cursor: 'stamp' }, { ...MERGE, mode }));
  const { format } = user.manifest('t');
  for (let run = 1; run <= 17; run++) {
    await user.execute(`INSERT INTO t VALUES (${100 + run}, 0, 'run', ${100 + run})`);
    expect(await user.publish()).toMatchObject({ rows: 1, warnings: [] });
  }
  expect(user.list('target/final/t/part=0')).toEqual(['part-0.parquet', 'part-1.parquet', 'part-2.parquet']);
  expect(await user.query('SELECT count(*) AS n, count(DISTINCT id) AS ids FROM t')).toEqual([{ n: 47, ids: 47 }]);
  expect([format, user.manifest('t').format]).toEqual([mode === 'merge' ? 2 : 1, 2]);
  expect((await user.cli(['verify'])).code).toBe(0);
});

test('an append whose filter leaves out new rows still hears of a late one', async () => {
  const user = await postgresProject(TABLE);
  await user.publish(user.jobs({ cursor: 'stamp' }, { mode: 'append', filter: "note <> 'test'" }));
  await user.execute("INSERT INTO t VALUES (31, 0, 'test', 31), (32, 0, 'test', 30)");
  expect((await user.publish()).warnings.filter((warning) => warning.includes('gained'))).toEqual([]);
  await user.execute("INSERT INTO t VALUES (33, 0, 'new', 35)");
  await user.publish();
  await user.execute("INSERT INTO t VALUES (40, 0, 'test', 40), (41, 0, 'test', 41), (42, 0, 'late', 5)");
  expect((await user.publish()).warnings).toEqual([expect.stringContaining('has gained 1 row behind the cursor')]);
});
