import { type Column, TEXT } from '../../../columns/types/stored-types.js';
import { rawColumn } from '../../../sql/evaluate.js';
import { ParquetryError, toFault, topicOf } from '../../../support/errors.js';
import { quoteName } from '../../../support/quoting.js';
import type { Session } from '../dialect.js';

/** The server does not say which value it could not send as UTF-8, so each column of text is tried. */
export async function blameColumn(
  session: Pick<Session, 'rows'>,
  sql: string,
  columns: readonly Column[],
  error: unknown,
): Promise<ParquetryError> {
  const names = columns.map((_, position) => rawColumn(position));
  for (const [position, { name, type }] of columns.entries()) {
    if (!type.startsWith(TEXT)) continue;
    const trial = `SELECT count(convert_to(${rawColumn(position)}::text, 'UTF8')) FROM (${sql}) chunk(${names})`;
    if ((await session.rows(trial).then(() => undefined, topicOf)) !== 'encoding') continue;
    const bytes = `convert_to(${quoteName(name)}::text, current_setting('server_encoding'))`;
    return new ParquetryError(
      `"${name}" holds bytes that cannot be sent as UTF-8 (${toFault(error).message}). Correct them in the source. ` +
        `Or read it in a "query": ${bytes} keeps its bytes, and convert_from(convert(…, 'LATIN1', 'UTF8'), 'UTF8') around that reads them as Latin-1.`,
    );
  }
  return new ParquetryError(
    `${toFault(error).message}. Correct the text in the source, or read it as bytea in a "query".`,
  );
}
