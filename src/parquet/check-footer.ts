import { statSync } from 'node:fs';
import parquet, { type SchemaElement } from 'parquetjs-lite';
import { readBytes } from '../storage/files.js';
import { about, ParquetryError } from '../support/errors.js';
import { sum } from '../support/lists.js';
import { TRAILER_BYTES, withoutChunks } from './footer.js';

/** Checks a finished file's footer, with a reader that shares no code with the writer. */
export function checkFooter(path: string, columns: readonly { name: string }[], expected: number): Promise<void> {
  return about(`${path} is not the Parquet file that was meant`, async () => {
    const size = statSync(path).size;
    // It makes dozens of objects for each column chunk. DuckDB reads those, so it is given the footer without them.
    const read = async (start: number, length: number): Promise<Buffer> => {
      const bytes = readBytes(path, start, length);
      return start + length === size - TRAILER_BYTES ? withoutChunks(bytes) : bytes;
    };
    const reader = new parquet.ParquetEnvelopeReader(read, () => undefined, size);
    await reader.readHeader();
    const footer = await reader.readFooter();
    const rows = Number(footer.num_rows);
    const grouped = sum(footer.row_groups, (group) => Number(group.num_rows));
    if (rows !== expected || grouped !== expected)
      throw new ParquetryError(`its footer says ${rows} rows and its row groups ${grouped}, not ${expected}`);
    const names = topLevelNames(footer.schema);
    if (names.length !== columns.length || columns.some(({ name }, index) => name !== names[index])) {
      throw new ParquetryError(`its columns are ${names.join(', ')}`);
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
