import { randomUUID } from 'node:crypto';
import { Glue, type Table, type TableInput } from '@aws-sdk/client-glue';
import { aws, awsSettings, tolerating } from '../../../storage/s3/aws.js';
import { ParquetryError } from '../../../support/errors.js';
import { catalogName } from '../../layout.js';
import { versionOf } from '../expiry.js';
import type { TableFolder } from '../folder.js';
import { parseMetadata, printLossless, withChange } from '../metadata.js';
import type { FieldType, Schema } from '../schema.js';
import type { Catalog } from './catalog.js';

const LOST_RACE = ['ConcurrentModificationException', 'AlreadyExistsException'];
const RENAMED: Record<string, string> = { long: 'bigint', timestamptz: 'timestamp' };

/** Glue keeps the address of the metadata file, and changes it only for the `VersionId` that we saw. */
export function glueCatalog(folder: TableFolder, DatabaseName: string): Catalog {
  const glue = new Glue(awsSettings());
  const Name = catalogName(folder.name);
  const subject = `the Glue table ${DatabaseName}.${Name}`;
  let seen: Table | undefined;

  async function create(TableInput: TableInput): Promise<void> {
    if (!(await tolerating('EntityNotFoundException', glue.getDatabase({ Name: DatabaseName }))))
      await tolerating('AlreadyExistsException', glue.createDatabase({ DatabaseInput: { Name: DatabaseName } }));
    await glue.createTable({ DatabaseName, TableInput });
  }

  return {
    async load() {
      const reply = await aws(subject, () =>
        tolerating('EntityNotFoundException', glue.getTable({ DatabaseName, Name })),
      );
      seen = reply?.Table;
      if (!seen) return undefined;
      const file = seen.Parameters?.metadata_location;
      if (!file || !folder.keyOf(file)) {
        throw new ParquetryError(
          `${subject} is not an Iceberg table in ${folder.location}. Give the job another name, choose another database, or drop that table if nobody needs it.`,
        );
      }
      return { file, metadata: parseMetadata(await folder.read(file), file) };
    },

    async commit(base, change) {
      const earlier = seen?.Parameters?.metadata_location;
      const version = String((versionOf(earlier ?? '') || 0) + 1).padStart(5, '0');
      const key = `${folder.name}/metadata/${version}-${randomUUID()}.metadata.json`;
      await folder.store.write(key, printLossless(withChange(base, earlier, change)));
      const TableInput = {
        Name,
        Description: seen?.Description,
        Owner: seen?.Owner,
        TableType: 'EXTERNAL_TABLE',
        Parameters: {
          ...seen?.Parameters,
          table_type: 'ICEBERG',
          metadata_location: folder.uriOf(key),
          ...(earlier && { previous_metadata_location: earlier }),
        },
        StorageDescriptor: { Location: folder.location, Columns: glueColumns(change.schema) },
      };
      // Glue would keep each version, up to a limit for the account.
      const update = { DatabaseName, TableInput, VersionId: seen?.VersionId, SkipArchive: true };
      await aws(subject, () => tolerating<unknown>(LOST_RACE, seen ? glue.updateTable(update) : create(TableInput)));
    },
  };
}

/** These are only for people who browse the catalog. */
function glueColumns({ fields }: Schema): { Name: string; Type: string; Comment: string | undefined }[] {
  return fields.map(({ name, type, doc }) => ({ Name: name, Type: glueType(type), Comment: doc?.slice(0, 255) }));
}

function glueType(type: FieldType): string {
  if (typeof type === 'string') return RENAMED[type] ?? type.replace(' ', '');
  if (type.type === 'list') return `array<${glueType(type.element)}>`;
  if (type.type === 'map') return `map<${glueType(type.key)},${glueType(type.value)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${glueType(field.type)}`)}>`;
}
