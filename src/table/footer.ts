import { stat } from 'node:fs/promises';
import parquet, { type SchemaElement } from 'parquetjs-lite';
import { sha256OfFile } from '../storage/files.js';
import { about, ParquetryError } from '../support/errors.js';
import { sum } from '../support/lists.js';
import type { Column } from './types.js';

export interface FileFacts {
  rows: number;
  bytes: number;
  sha256: string;
}

/** Checks a file that we wrote, with a reader that shares no code with the writer, and measures it. */
export function inspectWrittenFile(path: string, columns: readonly Column[]): Promise<FileFacts> {
  return about(`${path} is not the Parquet file that was meant`, async () => {
    const reader = await parquet.ParquetEnvelopeReader.openFile(path);
    try {
      await reader.readHeader();
      const footer = await reader.readFooter();
      const rows = Number(footer.num_rows);
      const grouped = sum(footer.row_groups, (group) => Number(group.num_rows));
      if (grouped !== rows) throw new ParquetryError(`its footer says ${rows} rows and its row groups ${grouped}`);
      const names = topLevelNames(footer.schema);
      if (names.length !== columns.length || columns.some(({ name }, index) => name !== names[index])) {
        throw new ParquetryError(`its columns are ${names.join(', ')}`);
      }
      return { rows, bytes: (await stat(path)).size, sha256: await sha256OfFile(path) };
    } finally {
      await reader.close();
    }
  });
}

/** A footer lists the schema's tree depth first, after its root. */
function topLevelNames(schema: readonly SchemaElement[]): string[] {
  const names: string[] = [];
  let descendants = 0;
  for (const element of schema.slice(1)) {
    if (descendants === 0) names.push(element.name);
    else descendants--;
    descendants += element.num_children ?? 0;
  }
  return names;
}
