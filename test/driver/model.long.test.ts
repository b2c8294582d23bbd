import { test } from 'vitest';
import { postgresProject } from '../support/database.js';
import { followModel, MODEL_TABLE } from '../support/model.js';

test('on PostgreSQL, the tables equal the source after every run', async () => {
  await followModel(await postgresProject(MODEL_TABLE), {
    widen: (name) => `ALTER TABLE t ALTER COLUMN ${name} TYPE bigint USING ${name} + 1`,
  });
});
