import { errorCode } from '../../support/errors.js';

/** Data must not move the cursor or break a row of a table. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => {
    const short = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[character];
    return short ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  });
}

/** Rows as aligned columns. `right` lists the positions of those that hold numbers. */
export function alignColumns(rows: readonly (readonly string[])[], right: readonly number[] = []): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  const pad = (cell: string, column: number): string =>
    right.includes(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}

/** How the user calls us. The wrapper in a checkout says so, since `parquetry` is not on the PATH there. */
export function commandName(): string {
  return process.env.PARQUETRY_COMMAND ?? 'parquetry';
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** Stops quietly if the reader, such as `head`, leaves early. */
export async function printAll(chunks: AsyncIterable<string | Buffer>): Promise<void> {
  for await (const chunk of chunks) {
    const error = await new Promise((resolve) => process.stdout.write(chunk, resolve));
    if (errorCode(error) === 'EPIPE') return;
    if (error) throw error;
  }
}
