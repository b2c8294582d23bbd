import * as z from 'zod';
import type { Store } from '../storage/store.js';
import { ParquetryError } from '../support/errors.js';
import { parseJson } from '../support/json.js';
import { sum } from '../support/lists.js';
import type { Layout } from './layout.js';
import { partitionFolder } from './partition-folders.js';

/** Of journals, commits and most manifests. */
export const FORMAT_VERSION = 1;

/** Of an Iceberg table, and of one whose files have been merged or joined. A release that knows only 1 would harm those. */
const REWRITTEN_FORMAT_VERSION = 2;

export const METADATA_FOLDER = '_parquetry';

const fileSchema = z.object({
  name: z.string().regex(/^[^/]+$/),
  rows: z.int(),
  bytes: z.int(),
  /** Null, like the partition's digest, for a file that another program wrote. */
  sha256: z.string().nullable(),
  /** The sum of its rows' hashes, in a table whose later runs may write the file again. */
  hash: z.string().optional(),
  cursor: z.object({ max: z.string().nullable(), hasNull: z.boolean() }).optional(),
});

const partitionSchema = z.object({
  values: z.array(z.string().nullable()),
  /** Present where another program spelt it otherwise than we would. */
  folder: z
    .string()
    .regex(/^([^/=]+=[^/]*\/)+$/)
    .optional(),
  digest: z.string().nullable(),
  /** For `refresh: changed`: stands for the source's rows that it was made from. */
  fingerprint: z.string().optional(),
  files: z.array(fileSchema),
});

/** An input file of an append. `stamp` is what its host said of it, so that it need not be hashed again. */
const loadedFileSchema = z.object({
  /** Present where the job chose nothing in it, so that it may change freely. */
  isUnread: z.literal(true).optional(),
  name: z.string(),
  bytes: z.int(),
  sha256: z.string(),
  stamp: z.string().optional(),
});

const columnKeys = { name: z.string(), type: z.string() };

export const manifestSchema = z.object({
  format: z.literal([FORMAT_VERSION, REWRITTEN_FORMAT_VERSION]),
  table: z.string(),
  run: z.string(),
  publishedAt: z.string(),
  uploadedTo: z.string().optional(),
  /** The connection and the table, if a mirror made it. */
  mirror: z.object({ connection: z.string(), schema: z.string(), name: z.string() }).optional(),
  /** Present for an append or a merge. `since` is the run that loaded the table from the start, and `refreshes` where that run, a --full-refresh, uploaded to. */
  append: z
    .object({
      since: z.string(),
      lookups: z.record(z.string(), z.string()).optional(),
      refreshes: z.string().optional(),
      select: z.string().optional(),
      selection: z.string(),
      /** Stands for the database that was read. */
      origin: z.string().optional(),
      /** The columns that all loaded rows have. With no `key`, these are how a row that is read again is known. */
      identity: z.array(z.string()).optional(),
      /** A value of the cursor whose row a run has found changed, and warned of. */
      doubted: z.string().optional(),
      /** The source had so many rows with a cursor up to this value. */
      census: z.object({ upTo: z.string(), rows: z.int() }).optional(),
      files: z.array(loadedFileSchema).optional(),
      /** The latest of the versions that this one was made from, and that were sent to S3 or found there. */
      sent: z.array(z.string()).optional(),
      /** Present for a merge. `forms` has the types of the key. `definition` stands for the source's columns, and for what the job makes of them. */
      merge: z
        .object({ key: z.array(z.string()), forms: z.array(z.string()), definition: z.string().optional() })
        .optional(),
    })
    .optional(),
  /** What was inferred from files, where a later run may add to their rows. */
  source: z
    .object({ type: z.string(), columns: z.array(z.looseObject({ ...columnKeys, from: z.string() })) })
    .optional(),
  /** Stands for the source's `where`. */
  where: z.string().optional(),
  formatName: z.enum(['hive', 'iceberg']).optional(),
  fieldIds: z.object({ ids: z.array(z.int()), last: z.int() }).optional(),
  /** Where an Iceberg table on S3 is registered, in words. */
  catalog: z.string().optional(),
  columns: z.array(z.object(columnKeys)),
  partitionBy: z.array(z.string()),
  partitions: z.array(partitionSchema),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type Partition = z.infer<typeof partitionSchema>;
export type TableFile = z.infer<typeof fileSchema>;

export type LoadedFile = z.infer<typeof loadedFileSchema>;

export type KeyedFile = TableFile & { key: string };

export interface Totals {
  rows: number;
  files: number;
  bytes: number;
}

/** The lowest format that will do, so that hosts with an older release can go on where that is safe. */
export function formatFor(
  before: Manifest | undefined,
  { append, formatName }: Pick<Manifest, 'append' | 'formatName'>,
  isJoined: boolean,
): 1 | 2 {
  const isRewritten = append && (append.merge || isJoined || before?.format === REWRITTEN_FORMAT_VERSION);
  return isRewritten || formatName === 'iceberg' ? REWRITTEN_FORMAT_VERSION : FORMAT_VERSION;
}

export function manifestKey(table: string): string {
  return `${METADATA_FOLDER}/${table}.json`;
}

export function readManifest(store: Store, table: string): Promise<Manifest | undefined> {
  return readRecord(store, manifestKey(table), manifestSchema);
}

/** Reads one of our versioned JSON files. */
export async function readRecord<T>(store: Store, key: string, schema: z.ZodType<T>): Promise<T | undefined> {
  const text = (await store.read(key))?.toString();
  if (text === undefined) return undefined;
  const where = `${store.location}/${key}`;
  const json = parseJson(text);
  const format = z.object({ format: z.int() }).safeParse(json).data?.format ?? 0;
  if (format > REWRITTEN_FORMAT_VERSION) {
    throw new ParquetryError(
      `${where} has format ${format}, and this release reads up to ${REWRITTEN_FORMAT_VERSION}. Upgrade Parquetry.`,
    );
  }
  const record = schema.safeParse(json);
  if (record.success) return record.data;
  throw new ParquetryError(
    `${where} is damaged. Restore it, or delete it, with any table's folder of its name, and run the job again.`,
  );
}

export function folderOf(
  { partitionBy }: Pick<Manifest, 'partitionBy'>,
  { folder, values }: Pick<Partition, 'folder' | 'values'>,
): string {
  return folder ?? partitionFolder(partitionBy, values);
}

export function sortPartitions(partitions: Partition[]): Partition[] {
  return partitions.sort((one, other) => (`${one.values}` < `${other.values}` ? -1 : 1));
}

/** The key, in a store, of a partition's file of that name. */
export function fileKey(
  table: Layout & { table: string },
  partition: Pick<Partition, 'folder' | 'values'>,
  name: string,
): string {
  return `${table.table}/${table.formatName === 'iceberg' ? 'data/' : ''}${folderOf(table, partition)}${name}`;
}

/** The files of the table, or of some of its partitions, each with its key in a store. */
export function keyedFiles(manifest: Manifest, partitions: readonly Partition[] = manifest.partitions): KeyedFile[] {
  return partitions.flatMap((partition) =>
    partition.files.map((file) => ({ ...file, key: fileKey(manifest, partition, file.name) })),
  );
}

export function fileKeys(manifest: Manifest, partitions?: readonly Partition[]): string[] {
  return keyedFiles(manifest, partitions).map(({ key }) => key);
}

/** The files of `before` that `after` no longer has. */
export function staleKeys(before: Manifest | undefined, after: Manifest): string[] {
  const kept = new Set(fileKeys(after));
  return before ? fileKeys(before).filter((key) => !kept.has(key)) : [];
}

export function totals(partitions: readonly Partition[]): Totals {
  const files = partitions.flatMap((partition) => partition.files);
  return { rows: sum(files, ({ rows }) => rows), files: files.length, bytes: sum(files, ({ bytes }) => bytes) };
}
