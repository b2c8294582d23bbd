import type pg from 'pg';
import type { Batch } from '../../../columns/batch.js';
import { memory } from '../../../columns/memory.js';
import type { Window } from '../../../columns/window.js';
import { ParquetryError } from '../../../support/errors.js';
import { formatNumber } from '../../../support/format.js';
import { lazily } from '../../../support/once.js';
import type { ReadContext } from '../../context.js';
import { type Protocol, type RowKernel, splitWith, wireBatches } from '../wire.js';
import { copiedSelect } from './columns.js';
import { explain } from './errors.js';

/** A message is a letter and its own length. */
const FRAME_BYTES = 5;

/** Before the first row: a signature, flags, and the length of an extension that no release has used. */
const HEADER_BYTES = 19;

/** The start of a COPY, notices, changed settings and notifications. */
const IGNORED = 'HNSA';

const kernel = lazily(() => memory().load<RowKernel>('postgres'));

/** Reads a SELECT as a binary COPY. Neither the server nor we then spend time on text. */
export async function* copyBatches(
  client: pg.Client,
  sql: string,
  { columns, limits }: ReadContext,
): AsyncGenerator<Batch> {
  const { select, spellings } = copiedSelect(sql, columns);
  let sent: Promise<number | ParquetryError> | undefined;
  const protocol = copyProtocol(columns.length, () => {
    sent = client.query(`COPY (${select}) TO STDOUT (FORMAT binary)`).then(({ rowCount }) => rowCount ?? 0, explain);
  });
  let received = 0;
  for await (const batch of wireBatches(client.connection.stream, protocol, spellings, limits)) {
    received += batch.rows;
    yield batch;
  }
  const outcome = (await sent) ?? 0;
  if (typeof outcome !== 'number') throw outcome;
  if (outcome === received) return;
  throw new ParquetryError(
    `the server sent ${formatNumber(outcome)} rows, and ${formatNumber(received)} arrived`,
    'passing',
  );
}

export function copyProtocol(width: number, send: () => void): Protocol {
  const { bytes } = memory();
  let hasHeader = false;

  function readOther(window: Window): ReturnType<Protocol['readOther']> {
    const { start, end } = window;
    const size = end - start < FRAME_BYTES ? Number.POSITIVE_INFINITY : bytes.readUInt32BE(start + 1);
    if (start + size >= end) return 'incomplete';
    const letter = String.fromCharCode(bytes[start] ?? 0);
    if (letter !== 'd' && !IGNORED.includes(letter)) return 'over';

    if (letter === 'd' && !hasHeader && size >= HEADER_BYTES + 4) {
      // What follows the header becomes a message of its own.
      [hasHeader, window.start] = [true, start + HEADER_BYTES];
      bytes.writeUInt32BE(size - HEADER_BYTES, bytes.writeUInt8(letter.charCodeAt(0), window.start));
      return 'goes on';
    }
    const isTrailer = size === 4 || (size === 6 && bytes.readInt16BE(start + FRAME_BYTES) === -1);
    if (letter === 'd' && !isTrailer)
      throw new ParquetryError('the server sent a row that is not of the binary COPY format.');
    window.start = start + 1 + size;
    return 'goes on';
  }
  return { send, readOther, splitRows: (window, grid) => hasHeader && splitWith(kernel(), width, window, grid) };
}
