import { relative } from 'node:path';
import { about } from '../support/errors.js';
import { retry } from '../support/retry.js';
import { assertStillCurrent, findTable, publishedFiles, settledManifest } from '../table/catalog.js';
import type { TableFiles } from '../table/layout.js';
import type { JobContext } from './context.js';

/** Stages the published tables that a job reads. Executors then need only staging, and a later publish cannot reach them. */
export async function stageInputs(
  { target, staging, signal }: JobContext,
  names: readonly string[],
): Promise<TableFiles[]> {
  const tables: TableFiles[] = [];
  for (const name of names) {
    const staged = await retry({ on: 'passing', signal }, async () => {
      const manifest = await settledManifest(target, await findTable(target, name));
      const table = publishedFiles(target, manifest);
      const keyOf = (path: string): string => `_inputs/${relative(target.final.location, path)}`;
      try {
        for (const path of table.files) await about(`the table "${table.name}"`, () => staging.put(path, keyOf(path)));
      } finally {
        await assertStillCurrent(target, [manifest]);
      }
      return { ...table, files: table.files.map(keyOf) };
    });
    tables.push(staged);
  }
  return tables;
}
