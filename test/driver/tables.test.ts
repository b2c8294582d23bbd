import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { csvJob, project } from '../support/project.js';

const BY_YEAR = { partition_by: ['year'] };
const OLD = 'id,year\n1,2022\n2,2023\n3,2024\n';
const ids = async (user) => (await user.query('SELECT id FROM t ORDER BY id')).map(({ id }) => id);

describe('partitions', () => {
  test('have the folder names that Spark gives, and read back with their values and types', async () => {
    const folders = {
      '04': '04',
      'a/b': 'a%2Fb',
      '50%': '50%25',
      NULL: 'NULL',
      'a b+é}': 'a b+é}',
      '..': '..',
      '%2F': '%252F',
      'x=[*]?\\\'"\n': 'x%3D%5B%2A%5D%3F%5C%27%22%0A',
      ['長'.repeat(70)]: '長'.repeat(70),
    };
    const values = Object.keys(folders);
    const rows = values.map((value, id) => `${id},"${value.replaceAll('"', '""')}",2024-01-01 10:30:00`);
    const user = project({
      'in.csv': ['id,k:1,at', ...rows, '97,,', '98,"",', '99,__HIVE_DEFAULT_PARTITION__,'].join('\n'),
    });
    const { warnings } = await user.publish(csvJob({ partition_by: ['k:1', 'at'] }, { header: true }));
    expect(warnings).toEqual([expect.stringMatching(/^in 2 rows, a partition value is empty/)]);
    expect(user.list('target/final/t')).toEqual(
      [
        ...Object.values(folders).map((name) => `k%3A1=${name}/at=2024-01-01 10%3A30%3A00/part-0.parquet`),
        'k%3A1=__HIVE_DEFAULT_PARTITION__/at=__HIVE_DEFAULT_PARTITION__/part-0.parquet',
      ].sort(),
    );
    const found = await user.query('SELECT "k:1" AS k, typeof("at") AS type FROM t ORDER BY id');
    expect(found).toEqual([...values, null, null, null].map((k) => ({ k, type: 'TIMESTAMP' })));
  });

  test('whose folder name would be too long are refused by name', async () => {
    const user = project({ 'in.csv': `id,k\n1,${'x'.repeat(300)}\n` });
    expect(await user.failure(csvJob({ partition_by: ['k'] }))).toMatch(
      /of "k" makes a folder name of more than 255 bytes/,
    );
  });

  test('work in a target whose own path looks like a pattern or a partition', async () => {
    const user = project({ 'in.csv': OLD });
    const target = ['--target', "year=1/it's [a]*"];
    await user.publish(csvJob({ ...BY_YEAR, checks: { unique: ['id'] } }), target);
    expect((await user.cli(['query', 'SELECT sum(year) AS s FROM t', '--format', 'csv', ...target])).stdout).toBe(
      's\n6069\n',
    );
  });
});

describe('the manifest', () => {
  test("gives each file's rows, size and hash", async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob(BY_YEAR));
    const bytes = readFileSync(user.path('target/final/t/year=2022/part-0.parquet'));
    const { format, partitionBy, partitions } = user.manifest('t');
    const file = {
      name: 'part-0.parquet',
      rows: 1,
      bytes: bytes.length,
      sha256: createHash('sha256').update(bytes).digest('hex'),
    };
    expect([format, partitionBy, partitions[0].values, partitions[0].files]).toEqual([1, ['year'], ['2022'], [file]]);
    const columns = await user.query(
      `SELECT path_in_schema AS name, compression FROM parquet_metadata('${user.path('target/final/t/year=2022/*')}')`,
    );
    expect(columns).toEqual([{ name: 'id', compression: 'ZSTD' }]);
  });

  test("has digests that ignore the rows' order, and nothing else", async () => {
    const partitions = {
      base: ['a,0,0', 'b,1,1'],
      reordered: ['b,1,1', 'a,0,0'],
      swapped: ['a,1,0', 'b,0,1'],
      doubled: ['a,0,0', 'a,0,0', 'a,0,0', 'b,1,1'],
      minusOne: ['a,-1,0', 'b,1,1'],
      minusZero: ['a,0,-0.0', 'b,1,1'],
      empty: ['"",0,0', 'b,1,1'],
      missing: [',0,0', 'b,1,1'],
    };
    const user = project({
      'in.csv': [
        'p,s,d,f',
        ...Object.entries(partitions).flatMap(([name, rows]) => rows.map((row) => `${name},${row}`)),
      ].join('\n'),
    });
    await user.publish(csvJob({ partition_by: ['p'], types: { d: 'decimal(38,0)', f: 'double' } }));
    const digests = Object.fromEntries(user.manifest('t').partitions.map(({ values, digest }) => [values[0], digest]));
    expect(digests.reordered).toBe(digests.base);
    expect(new Set(Object.values(digests)).size).toBe(Object.keys(partitions).length - 1);
  });

  test('has digests that tell nested values apart', async () => {
    const lists = [
      'NULL',
      '[]',
      '[NULL]',
      '[{x: NULL}]',
      '[{x: 0.0::DOUBLE}]',
      "[{x: '-0'::DOUBLE}]",
      '[{x: 1}, {x: 2}]',
      '[{x: 2}, {x: 1}]',
    ];
    const user = project();
    const query = `FROM (VALUES ${lists.map((list, p) => `(${p}, ${list})`)}) lists(p, list)`;
    await user.publish({ jobs: { t: { source: { type: 'sql', query }, partition_by: ['p'] } } });
    expect(new Set(user.manifest('t').partitions.map(({ digest }) => digest)).size).toBe(lists.length);
  });

  test('of a newer format is refused', async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob());
    user.write({ 'target/final/_parquetry/t.json': { ...user.manifest('t'), format: 3 } });
    expect(await user.failure()).toContain('has format 3, and this release reads up to 2');
  });
});

describe('replacing', () => {
  test('a whole table removes emptied partitions, and may change its layout', async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob(BY_YEAR));
    user.write({ 'in.csv': 'id,year\n4,2023\n' });
    await user.publish();
    expect([await ids(user), existsSync(user.path('target/final/t/year=2022'))]).toEqual([[4], false]);
    await user.publish(csvJob());
    expect(user.list('target/final')).toEqual(['_parquetry/t.json', 't/part-0.parquet']);
  });

  test('within partitions leaves the others, and refuses a narrower schema beside them', async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob(BY_YEAR));
    user.write({ 'in.csv': 'id,year\n4,2022\n5,2023\n' });
    const recent = { ...BY_YEAR, partitions: { year: { min: 2023 } } };
    await user.publish(csvJob(recent));
    expect(await ids(user)).toEqual([1, 5]);
    const before = user.fingerprint();
    expect(await user.failure(csvJob({ ...recent, types: { id: 'int' } }))).toContain(
      '"id" was BIGINT and is now INTEGER',
    );
    expect(await user.failure(csvJob({ partition_by: ['id'], partitions: { id: [1] } }))).toContain(
      'partitioned by [year], not [id]',
    );
    expect(await user.failure(csvJob({ ...BY_YEAR, partitions: { year: [2022.5] } }))).toContain(
      '"2022.5" is no value of "year"',
    );
    expect(await user.failure(csvJob({ ...BY_YEAR, partitions: { year: { min: 2024, max: 2023 } } }))).toContain(
      'above its max',
    );
    expect(user.fingerprint()).toEqual(before);
  });

  test('takes `04` and null in partitions as written', async () => {
    const user = project({ 'in.csv': 'id,month\n1,04\n2,4\n3,\n' });
    await user.publish(
      'jobs: { t: { source: { type: csv, path: in.csv }, partition_by: [month], partitions: { month: [04, null] } } }',
    );
    expect(await ids(user)).toEqual([1, 3]);
  });

  test('never touches a folder that has no manifest', async () => {
    const user = project({ 'in.csv': OLD, 'target/final/t/part-0.parquet': 'theirs' });
    expect(await user.failure(csvJob())).toContain('holds files that have no manifest');
    expect(readFileSync(user.path('target/final/t/part-0.parquet'), 'utf8')).toBe('theirs');
  });

  test('that is cut short after its commit is finished by the next command', async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob(BY_YEAR));
    user.write({ 'in.csv': 'id,year\n4,2023\n5,2025\n' });
    // A folder in a new file's place stops the publish halfway.
    const obstacle = user.path('target/final/t/year=2025/part-0.parquet');
    mkdirSync(obstacle, { recursive: true });
    expect(await user.failure()).toContain('publishing is unfinished');
    expect(user.list('target/final/t')).toContain('year=2022/part-0.parquet');
    rmSync(obstacle, { recursive: true });
    expect(await ids(user)).toEqual([4, 5]);
    expect(user.list('target/final')).toEqual([
      '_parquetry/t.json',
      't/year=2023/part-0.parquet',
      't/year=2025/part-0.parquet',
    ]);
  });
});

describe('checks', () => {
  test('that fail are all named, and leave the table as it was', async () => {
    const user = project({ 'in.csv': OLD });
    const checks = { min_rows: 3, unique: ['id'], not_null: ['year'], each_row: ['id > 0'] };
    await user.publish(csvJob({ ...BY_YEAR, checks }));
    const before = user.fingerprint();
    user.write({ 'in.csv': 'id,year\n-1,2022\n-1,\n' });
    expect(await user.failure()).toMatch(
      /min_rows failed: the run has 2 rows.*"year" is NULL in 1 row.*id > 0 is false in 2 rows.*id = "-1" occurs 2 times/,
    );
    expect([user.fingerprint(), user.list('target/initial')]).toEqual([before, []]);
  });

  test('of a unique key include the partitions that stay', async () => {
    const user = project({ 'in.csv': OLD });
    await user.publish(csvJob(BY_YEAR));
    user.write({ 'in.csv': 'id,year\n1,2024\n' });
    expect(
      await user.failure(csvJob({ ...BY_YEAR, partitions: { year: [2024] }, checks: { unique: 'id' } })),
    ).toContain('occurs 2 times');
  });
});
