import { schemaDifferences } from '../../columns/types/stored-types.js';
import { counted } from '../../support/format.js';
import { at, mapConcurrently } from '../../support/lists.js';
import { assertConvertible } from '../../table/conversion.js';
import { digestOf } from '../../table/digest.js';
import { fileColumns } from '../../table/formats.js';
import type { Layout } from '../../table/layout.js';
import { type KeyedFile, keyedFiles, type Manifest, type Partition } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import type { StagedSpec } from '../planning/job-schema.js';
import { makeFiles } from './repartition.js';

const PARALLEL_FILES = 4;

/** Partitions that stay in a table, once they have the run's schema. */
export interface Evolved {
  /** In the order in which they were given. */
  partitions: Partition[];
  /** By its key in the table, the local path of each file that had to be written again. */
  rewritten: Map<string, string>;
}

export function needsEvolving(published: Layout, staying: readonly Partition[], layout: Layout): boolean {
  return staying.length > 0 && schemaDifferences(published.columns, layout.columns).length > 0;
}

/** A table has one schema in all its files, so if the run's is wider, those that stay are written again. `stage` gives their staging keys. */
export async function evolve(
  context: JobContext,
  published: Manifest | undefined,
  staying: readonly Partition[],
  spec: StagedSpec,
  stage: (files: readonly KeyedFile[]) => Promise<string[]>,
): Promise<Evolved> {
  const { engine, staging, emit } = context;
  const { layout } = spec.spec;
  if (!published || !needsEvolving(published, staying, layout))
    return { partitions: [...staying], rewritten: new Map() };
  const files = keyedFiles(published, staying);
  const keys = await stage(files);
  const paths = await mapConcurrently(keys, PARALLEL_FILES, (key) => staging.fetch(key));
  await assertConvertible(engine, published, layout, paths);
  const values = staying.flatMap((partition) => partition.files.map(() => partition.values));
  const wanted = files.map(({ rows, bytes, sha256 }, index) => ({
    values: at(values, index),
    published: [{ key: at(keys, index), rows, bytes, sha256 }],
  }));
  const made = await makeFiles(context, spec, wanted, { id: 'rewrite', from: fileColumns(published) });

  let taken = 0;
  const partitions = staying.map((partition) => {
    const own = made.slice(taken, taken + partition.files.length);
    taken += own.length;
    const rewritten = partition.files.map((file, index) => {
      const { bytes, sha256, hash } = at(own, index);
      return { ...file, bytes, sha256, hash: file.hash && hash };
    });
    return { ...partition, digest: digestOf(own.map(({ hash }) => hash)), files: rewritten };
  });
  const changes = schemaDifferences(published.columns, layout.columns);
  const shown = `${changes.slice(0, 5).join('; ')}${changes.length > 5 ? '; …' : ''}`;
  emit({
    event: 'job:warning',
    message: `wrote ${counted(files.length, 'published file')} again for the new schema: ${shown}.`,
  });
  const madePaths = await mapConcurrently(made, PARALLEL_FILES, ({ key }) => staging.fetch(key));
  return { partitions, rewritten: new Map(files.map(({ key }, index) => [key, at(madePaths, index)])) };
}
