import {
  type Column,
  type ErrorDetail,
  Glue,
  type PartitionInput,
  paginateGetPartitions,
  type StorageDescriptor,
  type Table,
} from '@aws-sdk/client-glue';
import { aws, awsSettings, tolerating } from '../storage/s3/aws.js';
import { ParquetryError } from '../support/errors.js';
import { mapConcurrently, PARALLEL_FILES, pack } from '../support/lists.js';
import { type CatalogTable, catalogTable } from '../table/hive/athena.js';
import { assertDistinctInCatalog, catalogName } from '../table/layout.js';
import { readManifest } from '../table/manifest.js';
import type { HookContext } from './hook.js';
import type { SettingsOf } from './settings.js';

const BATCH = { create: 100, update: 100, delete: 25 };

/** Makes Glue's tables and partitions agree with the manifests on S3. */
export async function registerTables(
  { database }: SettingsOf<'glue'>,
  { tables, upload, engine, warn }: HookContext,
): Promise<void> {
  const isHive = async (name: string): Promise<boolean> =>
    (upload && (await readManifest(upload, name)))?.formatName !== 'iceberg';
  const areHive = await mapConcurrently(tables, PARALLEL_FILES, isHive);
  assertDistinctInCatalog(tables.filter((_, index) => areHive[index]));
  const glue = new Glue(awsSettings());
  await aws(`Glue database ${database}`, async () => {
    if (await tolerating('EntityNotFoundException', glue.getDatabase({ Name: database }))) return;
    await tolerating('AlreadyExistsException', glue.createDatabase({ DatabaseInput: { Name: database } }));
  });
  for (const name of tables) {
    const manifest = upload && (await readManifest(upload, name));
    if (!manifest) throw new ParquetryError(`the table "${name}" has no manifest on S3.`);
    if (manifest.formatName === 'iceberg') {
      if (!manifest.catalog) warn(`"${name}" is an Iceberg table, which this hook does not register. Set "catalog".`);
      continue;
    }
    const Name = catalogName(manifest.table);
    await aws(`Glue table ${database}.${Name}`, async () => {
      const old = (await tolerating('EntityNotFoundException', glue.getTable({ DatabaseName: database, Name })))?.Table;
      // A crawler makes the keys strings and indexes them, and the type of an indexed key cannot change.
      const textKeys = (old?.PartitionKeys ?? []).flatMap(({ Name, Type }) => (Type === 'string' && Name) || []);
      const table = await catalogTable(engine, manifest, upload.location, textKeys);
      for (const message of table.warnings) warn(message);
      await putTable(glue, database, table, old);
      const urls = [...(await upload.list(name)).keys()].map((key) => `${upload.location}/${key}`);
      await putPartitions(glue, database, table, (folder) => urls.some((url) => url.startsWith(folder)));
    });
  }
}

function descriptor(Columns: Column[], Location: string): StorageDescriptor {
  return {
    Columns,
    Location,
    InputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
    OutputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
    SerdeInfo: { SerializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
  };
}

function glueColumns(columns: CatalogTable['columns'], known: readonly Column[] = []): Column[] {
  // Comments that people wrote in the catalog stay.
  return columns.map(({ name, catalogType }) => ({
    ...known.find(({ Name }) => Name === name),
    Name: name,
    Type: catalogType,
  }));
}

function signature(columns: readonly Column[] = []): string {
  return JSON.stringify(columns.map(({ Name, Type }) => [Name, Type]));
}

async function putTable(glue: Glue, DatabaseName: string, table: CatalogTable, old: Table | undefined): Promise<void> {
  const columns = glueColumns(table.columns, old?.StorageDescriptor?.Columns);
  const TableInput = {
    Name: table.name,
    Description: old?.Description,
    Owner: old?.Owner,
    TableType: 'EXTERNAL_TABLE',
    Parameters: { ...old?.Parameters, EXTERNAL: 'TRUE', classification: 'parquet' },
    PartitionKeys: glueColumns(table.partitionKeys, old?.PartitionKeys),
    StorageDescriptor: descriptor(columns, table.location),
  };
  if (!old) {
    await tolerating('AlreadyExistsException', glue.createTable({ DatabaseName, TableInput }));
    return;
  }
  assertSameTable(old, table, `Glue table ${DatabaseName}.${table.name}`);
  const isCurrent =
    signature(old.StorageDescriptor?.Columns) === signature(columns) &&
    signature(old.PartitionKeys) === signature(TableInput.PartitionKeys);
  if (!isCurrent) await glue.updateTable({ DatabaseName, TableInput, VersionId: old.VersionId });
}

function assertSameTable(old: Table, table: CatalogTable, subject: string): void {
  const location = old.StorageDescriptor?.Location ?? 'no location';
  if (location.replace(/^s3[an]/, 's3').replace(/\/?$/, '/') !== table.location) {
    throw new ParquetryError(
      `${subject} points to ${location}, not ${table.location}. Drop it, or choose another database.`,
    );
  }
  const keys = (old.PartitionKeys ?? []).map(({ Name }) => Name).join();
  if (keys === table.partitionKeys.map(({ name }) => name).join()) return;
  throw new ParquetryError(`${subject} is partitioned by [${keys}], which Glue cannot change. Drop it, and run again.`);
}

async function putPartitions(
  glue: Glue,
  DatabaseName: string,
  table: CatalogTable,
  holdsObjects: (folder: string) => boolean,
): Promise<void> {
  if (table.partitionKeys.length === 0) return;
  const names = { DatabaseName, TableName: table.name };
  const columns = glueColumns(table.columns);
  const missing = new Map<string, PartitionInput>(
    table.partitions.map(({ values, location }) => [
      JSON.stringify(values),
      { Values: values, StorageDescriptor: descriptor(columns, location) },
    ]),
  );
  const ours = new Set(table.partitions.map(({ location }) => location));
  const changed: PartitionInput[] = [];
  const gone: { Values: string[] }[] = [];
  for await (const page of paginateGetPartitions({ client: glue }, names)) {
    for (const { Values = [], StorageDescriptor: old } of page.Partitions ?? []) {
      const wanted = missing.get(JSON.stringify(Values));
      missing.delete(JSON.stringify(Values));
      const isCurrent =
        signature(old?.Columns) === signature(columns) && old?.Location === wanted?.StorageDescriptor?.Location;
      if (wanted && !isCurrent) changed.push(wanted);
      // A partition that points elsewhere, or to files that another program wrote, is not ours to remove.
      // One that names our folder by other values would have its rows read twice.
      const folder = old?.Location?.replace(/\/?$/, '/');
      if (!wanted && folder?.startsWith(table.location) && (ours.has(folder) || !holdsObjects(folder)))
        gone.push({ Values });
    }
  }
  await inBatches([...missing.values()], BATCH.create, (PartitionInputList) =>
    glue.batchCreatePartition({ ...names, PartitionInputList }),
  );
  await inBatches(changed, BATCH.update, (some) =>
    glue.batchUpdatePartition({
      ...names,
      Entries: some.map((PartitionInput) => ({ PartitionValueList: PartitionInput.Values, PartitionInput })),
    }),
  );
  await inBatches(gone, BATCH.delete, (PartitionsToDelete) =>
    glue.batchDeletePartition({ ...names, PartitionsToDelete }),
  );
}

/** A batch succeeds as a whole and lists its failures. One that was retried finds its own work done. */
async function inBatches<T>(
  items: readonly T[],
  size: number,
  send: (batch: T[]) => Promise<{ Errors?: { ErrorDetail?: ErrorDetail | undefined }[] | undefined }>,
): Promise<void> {
  for (const batch of pack(items, size, () => 1)) {
    const { Errors = [] } = await send(batch);
    const failure = Errors.find(
      ({ ErrorDetail: detail }) => !/^(AlreadyExists|EntityNotFound)/.test(detail?.ErrorCode ?? ''),
    );
    if (failure) throw new Error(`a partition was refused: ${failure.ErrorDetail?.ErrorMessage}`);
  }
}
