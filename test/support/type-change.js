import { expect } from 'vitest';
import { retries } from './journal.js';
import { until } from './ports.js';

/** A column, its new type, its new values, and the value that the second row then has. */
export const TYPE_CHANGES = [
  ['whole', 'real', 'whole + 0.5', 2.5],
  ['large', 'double precision', 'large + 0.5', 2.5],
  ['cents', 'numeric(9,4)[]', 'ARRAY[cents[1] + 0.0001]', ['2.0001']],
];

/** Alters a PostgreSQL table between its two chunks, on a server that refuses a snapshot. */
export async function expectReadAgain(open, [name, type, value, wanted]) {
  const user = await open(`
    CREATE TABLE t AS SELECT n AS id, n AS whole, n::bigint AS large, ARRAY[n]::numeric(9,2)[] AS cents FROM generate_series(1, 2) n;
    CREATE FUNCTION gate() RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
      IF current_query() ~ '^SELECT ("id", |c0)' THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN true; END $$;
    ALTER FUNCTION pg_export_snapshot RENAME TO refused`);
  const waitsFor = (lock) => async () => {
    const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = '${lock}'`;
    return (await user.execute(waiting)).length > 0;
  };
  await user.execute('SELECT pg_advisory_lock(1)');
  const { ended } = user.startRun(user.jobs({ split_by: 'id', chunks: 2, where: 'gate()' }), ['--workers', '1']);
  await until('the first chunk', waitsFor('advisory'));
  const altered = (await user.connect()).query(`ALTER TABLE t ALTER ${name} TYPE ${type} USING ${value}`);
  await until('the change', waitsFor('relation'));
  await user.execute('SELECT pg_advisory_unlock(1)');
  await altered;
  expect((await ended).code).toBe(0);
  expect(retries(user)).toMatchObject([{ message: expect.stringContaining(`the type of "${name}" changed`) }]);
  expect(await user.query(`SELECT ${name} FROM t WHERE id = 2`)).toEqual([{ [name]: wanted }]);
}
