import { expect, test } from 'vitest';
import { plannedTasks } from './journal.js';

const ROWS = 300_000;

/** The tests that every database must pass. `numbers(count)` is its SQL for a table of n = 1 to count. */
export function databaseSuite({ open, numbers }) {
  // Large enough for two tasks. `skewed` is mostly one value, and both it and `code` are often NULL.
  const large = `CREATE TABLE t AS SELECT n AS id,
    CASE WHEN MOD(n, 10) = 0 THEN NULL WHEN MOD(n, 10) < 7 THEN 5 ELSE n END AS skewed,
    CASE WHEN MOD(n, 7) > 0 THEN concat(CASE WHEN MOD(n, 2) = 0 THEN 'a''' ELSE 'B' END, MOD(n, 1000)) END AS code,
    CASE WHEN MOD(n, 3) = 0 THEN DATE '1500-01-01' WHEN MOD(n, 3) = 1 THEN DATE '1969-12-31' ELSE DATE '2024-02-29' END AS born
    FROM ${numbers(ROWS)}`;
  const small = `CREATE TABLE t AS SELECT n AS id, 2020 + MOD(n, 4) AS taxyr, CASE WHEN MOD(n, 3) = 0 THEN 'Y' ELSE 'N' END AS cur
    FROM ${numbers(120)}`;

  async function expectEveryRowOnce(user, rows) {
    const found = await user.query('SELECT count(*) AS n, count(DISTINCT id) AS ids, sum(id)::BIGINT AS total FROM t');
    expect(found).toEqual([{ n: rows, ids: rows, total: (rows * (rows + 1)) / 2 }]);
  }

  test('cuts a table into chunks with no setting, and by a number, text or date with skew and NULLs', async () => {
    const user = await open(large);
    for (const split_by of [undefined, 'skewed', 'CODE', 'born']) {
      await user.publish(user.jobs({ split_by }));
      await expectEveryRowOnce(user, ROWS);
      expect(plannedTasks(user), `split by ${split_by}`).toBeGreaterThan(1);
    }
  });

  test('reads a view, a query, and rows that meet a condition', async () => {
    const user = await open(`${small}; CREATE VIEW v AS SELECT id FROM t WHERE id <= 100`);
    await user.publish(user.jobs({ table: 'v' }));
    await expectEveryRowOnce(user, 100);
    await user.publish(user.jobs({ query: 'SELECT id FROM t WHERE id <= 50 -- the first ones' }));
    await expectEveryRowOnce(user, 50);
    await user.publish(user.jobs({ query: 'SELECT id FROM t;', where: 'id < 5 OR id < 11', split_by: 'id' }));
    await expectEveryRowOnce(user, 10);
  });

  test('takes predicates with comments, blank lines and CRLF, and lets small ones share a task', async () => {
    const bounds = Array.from(
      { length: 30 },
      (_, index) => `id > ${index * 10_000} AND id <= ${(index + 1) * 10_000} -- range`,
    );
    const text = ['\uFEFF-- ranges', '/* of', 'ids */', '', ...bounds, '# done', 'id IS NULL;', ''].join('\r\n');
    const user = await open(large, { 'p.sql': text });
    expect((await user.publish(user.jobs({ predicates: 'p.sql' }))).warnings.join()).not.toContain('no line');
    await expectEveryRowOnce(user, ROWS);
    expect(plannedTasks(user)).toBeGreaterThan(1);
    expect(plannedTasks(user)).toBeLessThan(5);
  });

  test('extracts and counts the rows that no predicate matches, also where a predicate is NULL', async () => {
    const user = await open(small, { 'p.sql': 'id <= 50\nnullif(id, 100) > 60' });
    const { warnings } = await user.publish(user.jobs({ predicates: 'p.sql' }));
    expect(warnings).toContainEqual(expect.stringMatching(/^11 rows match no line of .*p\.sql/));
    await expectEveryRowOnce(user, 120);
  });

  test('names overlapping lines, though a gap of the same size makes the total right', async () => {
    const user = await open(small, {
      'p.sql': '-- 41 to 50 twice, 111 to 120 never\nid <= 50\nid < 0\nid BETWEEN 41 AND 110',
    });
    expect(await user.failure(user.jobs({ predicates: 'p.sql' }))).toMatch(/p\.sql: lines 2 and 4 both match 10 rows/);
    expect(user.list('target/final')).toEqual([]);
  });

  test('names a predicate that the database refuses', async () => {
    const user = await open(small, { 'p.sql': 'id <= 50\n\nidd > 50' });
    expect(await user.failure(user.jobs({ predicates: 'p.sql' }))).toMatch(/p\.sql, line 3: .*idd/i);
  });

  test('mirrors only the partitions in scope, and asks the database only for those', async () => {
    const user = await open(small);
    const job = { partition_by: ['taxyr', 'cur'] };
    await user.publish(user.jobs({}, job));
    await user.execute("DELETE FROM t WHERE taxyr IN (2020, 2023) OR (taxyr = 2022 AND cur = 'N')");
    await user.execute('UPDATE t SET id = -id');
    const scoped = { ...job, partitions: { taxyr: { min: 2022 }, cur: ['Y'] } };
    expect(await user.publish(user.jobs({}, scoped))).toMatchObject({ rows: 10, files: 1 });
    expect(user.journal().find(({ event }) => event === 'job:counted')).toMatchObject({ records: 10, filtered: 0 });
    const found = await user.query(
      "SELECT concat(taxyr, cur, CASE WHEN max(id) < 0 THEN ' new' END) AS p FROM t GROUP BY taxyr, cur ORDER BY p",
    );
    expect(found.map(({ p }) => p)).toEqual(['2020N', '2020Y', '2021N', '2021Y', '2022N', '2022Y new', '2023N']);
    expect(user.list('target/final/t')).toHaveLength(7);
  });

  test('appends rows past a cursor, missing and doubling none where values tie or are NULL', async () => {
    const user = await open('CREATE TABLE t (stamp DATE, kind VARCHAR(5))');
    const insert = async (...rows) => {
      for (const [day, kind] of rows)
        await user.execute(`INSERT INTO t VALUES (${day ? `DATE '2024-01-0${day}'` : 'NULL'}, '${kind}')`);
    };
    const jobs = user.jobs({ cursor: 'stamp' }, { mode: 'append', partition_by: ['kind'] });
    await insert([1, 'a'], [2, 'a'], [2, 'b'], [null, 'a']);
    expect((await user.publish(jobs)).rows).toBe(4);
    const before = user.list('target/final/t');
    expect([(await user.publish()).rows, user.list('target/final/t')]).toEqual([0, before]);
    await insert([2, 'a'], [2, 'c'], [3, 'a'], [null, 'a']);
    expect((await user.publish()).rows).toBe(4);
    const found = await user.query(
      "SELECT string_agg(concat(day(stamp), kind), ' ' ORDER BY stamp, kind) AS kept FROM t",
    );
    expect(found).toEqual([{ kept: '1a 2a 2a 2b 2c 3a a a' }]);
  });

  test('appends rows that commit late, given a key and a lookback', async () => {
    const user = await open('CREATE TABLE t (id DECIMAL(9, 0), stamp TIMESTAMP(6), note VARCHAR(9))');
    const insert = (id, time) => user.execute(`INSERT INTO t VALUES (${id}, TIMESTAMP '2024-03-10 ${time}', 'first')`);
    await insert(1, '01:00:00');
    await insert(2, '02:30:00.000001');
    await user.publish(user.jobs({ cursor: 'stamp', key: 'id', lookback: '30 minutes' }, { mode: 'append' }));
    await insert(3, '02:00:00.000001');
    await insert(4, '02:30:00.000002');
    await user.execute("UPDATE t SET note = 'changed' WHERE id = 2");
    expect((await user.publish()).rows).toBe(2);
    expect(user.journal().find(({ event }) => event === 'job:counted').records).toBe(3);
    await expectEveryRowOnce(user, 4);
  });

  test('reads with a single connection', async () => {
    const user = await open(large);
    await user.publish(user.jobs({}, {}, { max_connections: 1 }));
    await expectEveryRowOnce(user, ROWS);
  });

  test('keeps the schema of an empty table', async () => {
    const user = await open(`${small}; DELETE FROM t`);
    expect(await user.publish(user.jobs({}, { partition_by: ['taxyr'] }))).toMatchObject({ rows: 0, files: 0 });
    expect((await user.query('DESCRIBE t')).map((row) => row.column_name.toLowerCase())).toEqual([
      'id',
      'taxyr',
      'cur',
    ]);
  });

  test('names a missing table or column, and leaves the published table alone', async () => {
    const user = await open(small);
    await user.publish(user.jobs());
    const before = user.fingerprint();
    expect(await user.failure(user.jobs({ table: 'nowhere' }))).toMatch(/^source\.table nowhere: /);
    expect(await user.failure(user.jobs({ where: 'idd = 1' }))).toMatch(/^source\.where: .*idd/i);
    expect(await user.failure(user.jobs({ split_by: 'tax_yr' }))).toMatch(/Did you mean "taxyr"/i);
    expect(user.fingerprint()).toEqual(before);
  });
}
