import pg from 'pg';
import type { Batch } from '../../../columns/batch.js';
import { memory } from '../../../columns/memory.js';
import { ParquetryError } from '../../../support/errors.js';
import { formatNumber } from '../../../support/format.js';
import { lazily } from '../../../support/once.js';
import type { ReadContext } from '../../context.js';
import { type Protocol, type RowKernel, splitWith, wireBatches } from '../wire.js';
import { assertAsPlanned, isSentInBinary, spellingOf } from './columns.js';
import { explain } from './errors.js';

/** A message is a letter and its own length. */
const FRAME_BYTES = 5;

const ROW = 'D';

/** What may come before or between rows: two acknowledgements, the columns' types, notices, changed settings and notifications. */
const AMONG_ROWS = '12TNSA';

const kernel = lazily(() => memory().load<RowKernel>('postgres'));

/** Reads a SELECT, each column in binary or as text. A COPY cannot mix the two, and costs the server a quarter more. */
export async function* resultBatches(
  client: pg.Client,
  sql: string,
  { columns, limits }: ReadContext,
): AsyncGenerator<Batch> {
  const spellings = columns.map(spellingOf);
  const { connection } = client;
  let sent: Promise<number | ParquetryError> | undefined;
  const protocol = resultProtocol(columns.length, () => {
    sent = send(client, sql, columns.map(isSentInBinary)).catch(explain);
  });
  // The driver calls this from within `passOn`, before any row is read. So its error ends the read.
  const checkTypes = ({ fields }: { fields: pg.FieldDef[] }): void => assertAsPlanned(columns, fields);
  let received = 0;
  connection.once('rowDescription', checkTypes);
  try {
    for await (const batch of wireBatches(connection.stream, protocol, spellings, limits)) {
      received += batch.rows;
      yield batch;
    }
  } finally {
    connection.off('rowDescription', checkTypes);
  }
  const outcome = (await sent) ?? 0;
  if (typeof outcome !== 'number') throw outcome;
  if (outcome === received) return;
  throw new ParquetryError(
    `the server sent ${formatNumber(outcome)} rows, and ${formatNumber(received)} arrived`,
    'passing',
  );
}

/** The driver gets every message that is not a row. */
export function resultProtocol(width: number, send: () => void): Protocol {
  const { bytes } = memory();
  return {
    send,
    splitRows: (window, grid) => splitWith(kernel(), width, window, grid),
    readOther(window, socket) {
      const { start, end } = window;
      const next = end - start < FRAME_BYTES ? Number.POSITIVE_INFINITY : start + 1 + bytes.readUInt32BE(start + 1);
      if (next > end) return 'incomplete';
      const letter = String.fromCharCode(bytes[start] ?? 0);
      if (letter === ROW) throw new ParquetryError('the server sent a row that does not have the planned columns.');
      if (!AMONG_ROWS.includes(letter)) return 'over';
      socket.passOn(bytes.subarray(start, next));
      window.start = next;
      return 'goes on';
    },
  };
}

/** Gives the server's count of the rows. The driver's own statements have one format for all columns. */
function send(client: pg.Client, sql: string, areBinary: readonly boolean[]): Promise<number> {
  return new Promise((resolve, reject) => {
    const query = new pg.Query(sql, (error, result) => (error ? reject(error) : resolve(result.rowCount ?? 0)));
    query.submit = (connection) => {
      connection.stream.cork();
      connection.parse({ name: '', text: sql, types: [] }, true);
      connection.stream.write(bindMessage(areBinary));
      connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
      connection.sync();
      connection.stream.uncork();
    };
    client.query(query);
  });
}

/** After the frame come two empty names and two counts of parameters, which are all zeros, and then each column's format. */
function bindMessage(areBinary: readonly boolean[]): Buffer {
  const formatsAt = FRAME_BYTES + 6;
  const message = Buffer.alloc(formatsAt + 2 + 2 * areBinary.length);
  message.write('B');
  message.writeUInt32BE(message.length - 1, 1);
  let place = message.writeUInt16BE(areBinary.length, formatsAt);
  for (const isBinary of areBinary) place = message.writeUInt16BE(Number(isBinary), place);
  return message;
}
