import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { serve } from '../support/aws.js';
import { lacksPython } from '../support/optional.js';
import { PYTHON, project } from '../support/project.js';

const PRELUDE = `
import datetime, decimal, json, os, pyarrow as pa, pyarrow.parquet as pq
def write(path, columns, geo=None, **options):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    pq.write_table(pa.table(columns, metadata=geo and {"geo": json.dumps(geo)}), path, **options)
def geo(code):
    column = {"encoding": "WKB", "geometry_types": ["Point"], "bbox": [0, 0, 0, 0], "crs": {"id": {"authority": "EPSG", "code": code}}}
    return {"version": "1.1.0", "primary_column": "g", "columns": {"g": column}}
POINT = bytes([1, 1] + [0] * 19)
`;

const python = (user, code) => execFileSync(PYTHON, ['-c', PRELUDE + code], { cwd: user.path('.') }).toString();
const job = (path = 'in', more = {}) => ({ jobs: { t: { source: { type: 'parquet', path }, ...more } } });

function withFiles(code, files = {}) {
  const user = project(files);
  python(user, code);
  return user;
}

describe.skipIf(lacksPython)('the parquet source', () => {
  test.for([0, 2, 9])('reads the rows of the row groups where the footer states %i', async (stated) => {
    const user = withFiles('write("in/a.parquet", {"n": [1, 2, 3, 4, 5]}, row_group_size=2)');
    const bytes = readFileSync(user.path('in/a.parquet'));
    // The total of five, and then the list of three row groups.
    bytes[bytes.indexOf('160a193c', 0, 'hex') + 1] = 2 * stated;
    user.write({ 'in/a.parquet': bytes });
    await user.publish(job());
    expect(await user.query('SELECT count(*) AS count, sum(n) AS total FROM t')).toEqual([{ count: 5, total: 15 }]);
  });

  test.for(['use_dictionary=True', 'use_dictionary=False, data_page_version="2.0"'])(
    'tests the checksums of pages, with %s',
    async (options) => {
      const user = withFiles(`write("in/a.parquet", {"long": ["x" * 3000] * 9000, "s": [f"v{n}." for n in range(9000)]},
        compression="none", write_page_checksum=True, row_group_size=4000, data_page_size=1000, ${options})`);
      expect(await user.publish(job())).toMatchObject({ rows: 9000, warnings: [] });
      const bytes = readFileSync(user.path('in/a.parquet'));
      bytes[bytes.indexOf('v7777.') + 1] ^= 1;
      user.write({ 'in/a.parquet': bytes });
      expect(await user.failure(job())).toMatch(/a\.parquet: it is damaged: a page of "s" fails its checksum/);
    },
  );

  test('refuses the files of a table format, however they are named', async () => {
    const user = withFiles(
      'for t in "delta", "hudi", "ice", "plain":\n for n in "ab": write(f"{t}/data/y=1/{n}.parquet", {"n": [1]})',
      {
        'delta/_delta_log/0.json': '{}',
        'hudi/.hoodie/hoodie.properties': '',
        'ice/metadata/v1.metadata.json': '{}',
        'plain/metadata/notes.json': '{}',
      },
    );
    expect(await user.failure(job('delta'))).toContain('_delta_log');
    expect(await user.failure(job('hudi/data/*/*.parquet'))).toContain('.hoodie');
    expect(await user.failure(job(['ice/data/y=1/a.parquet', 'ice/data/y=1/b.parquet']))).toContain('Iceberg');
    expect((await user.publish(job('delta/data/y=1/a.parquet'))).warnings).toEqual([
      expect.stringContaining('_delta_log'),
    ]);
    expect(await user.publish(job('plain/data'))).toMatchObject({ rows: 2, warnings: [] });
  });

  test('unites types across files and appends', async () => {
    const user = withFiles(`
write("in/a.parquet", {"s": pa.nulls(1), "d": pa.array([None], pa.string()), "n": pa.array([1], pa.int8()), "x": [3],
  "m": [decimal.Decimal("100.5")], "o": [{"a": 1}], "l": [[]], "p": pa.nulls(1)})
write("in/b.parquet", {"s": ["x"], "d": [datetime.date(2024, 2, 29)], "n": [2**40], "x": [0.5],
  "m": [decimal.Decimal("0.125")], "o": [{"b": "y", "a": 2}], "l": [[True]], "p": [{"q": 1}]})`);
    const append = job('in', { mode: 'append' });
    expect((await user.publish(append)).warnings).toEqual([]);
    python(user, 'write("in/c.parquet", {"d": pa.nulls(1), "n": pa.array([7], pa.int32())})');
    await user.publish(append);
    expect(await user.query('SELECT s, d::VARCHAR AS d, n, x, m::VARCHAR AS m, o, l, p FROM t ORDER BY n')).toEqual([
      { s: null, d: null, n: 1, x: 3, m: '100.500', o: { a: 1, b: null }, l: [], p: null },
      { s: null, d: null, n: 7, x: null, m: null, o: null, l: null, p: null },
      { s: 'x', d: '2024-02-29', n: 2 ** 40, x: 0.5, m: '0.125', o: { a: 2, b: 'y' }, l: [true], p: { q: 1 } },
    ]);
  });

  test('refuses types that would lose a value, until one is declared', async () => {
    const user = withFiles('write("in/a.parquet", {"x": [2**53 + 1]}); write("in/b.parquet", {"x": [0.5]})');
    expect(await user.failure(job())).toMatch(/"x" is BIGINT in .*a\.parquet and DOUBLE in .*b\.parquet.*"types"/);
    await user.publish(job('in', { types: { x: 'string' } }));
    expect(await user.query('FROM t ORDER BY x')).toEqual([{ x: '0.5' }, { x: '9007199254740993' }]);
  });

  test('keeps a coordinate system, and warns of two', async () => {
    const user = withFiles('write("in/a.parquet", {"g": [POINT]}, geo(2154))');
    const stored = () =>
      JSON.parse(python(user, 'print(pq.read_metadata("target/final/t/part-0.parquet").metadata[b"geo"].decode())'));
    const append = job('in', { mode: 'append' });
    expect((await user.publish(append)).warnings).toEqual([]);
    expect(stored().columns).toEqual({
      g: { encoding: 'WKB', geometry_types: [], crs: { id: { authority: 'EPSG', code: 2154 } } },
    });
    python(user, 'write("in/b.parquet", {"g": [POINT]}, geo(27700))');
    expect((await user.publish(append)).warnings).toEqual([expect.stringMatching(/EPSG:2154.*EPSG:27700/)]);
  });

  test('names the units of durations', async () => {
    const user = withFiles(
      'for unit in "s", "ms": write(f"in/{unit}.parquet", {"d": pa.array([1], pa.duration(unit))})',
    );
    expect((await user.publish(job())).warnings).toEqual([expect.stringMatching(/in milliseconds.*in seconds.*mixed/)]);
    expect((await user.publish(job('in/s.parquet'))).warnings).toEqual([expect.stringContaining('in seconds')]);
    expect((await user.publish(job('in/s.parquet', { types: { d: 'bigint' } }))).warnings).toEqual([]);
  });

  test('names the file whose pages cannot be read', async () => {
    const user = withFiles('write("in/a.parquet", {"n": list(range(99))})');
    user.write({ 'in/a.parquet': readFileSync(user.path('in/a.parquet')).fill(255, 4, 40) });
    expect(await user.failure(job())).toContain('a.parquet: ');
  });
});

test('encrypted Parquet is called that', async () => {
  const user = project({ 'in/a.parquet': Buffer.from(`PARE\x20\0\0\0${'\x81'.repeat(32)}\x08\0\0\0PARE`, 'latin1') });
  expect(await user.failure(job())).toMatch(/a\.parquet: it is encrypted/);
  expect((await user.cli(['convert', 'in/a.parquet'])).stderr).toMatch(/a\.parquet is encrypted/);
});

test('a partition of a Delta table on S3 is refused before it is downloaded', async () => {
  const url = await serve(({ url: path }, _, reply) => {
    const prefix = new URL(path, 'http://127.0.0.1').searchParams.get('prefix');
    const keys = ['t/_delta_log/0.json', 't/y=1/a.parquet'].filter((key) => key.startsWith(prefix));
    reply.end(
      `<ListBucketResult>${keys.map((key) => `<Contents><Key>${key}</Key></Contents>`).join('')}</ListBucketResult>`,
    );
  });
  expect(await project({}, { AWS_ENDPOINT_URL: url }).failure(job('s3://lake/t/y=1/'))).toContain(
    's3://lake/t is a Delta',
  );
});
