import type { Duplex } from 'node:stream';
import type { Connection } from 'mysql2';
import type { Batch, Cells } from '../../../columns/batch.js';
import type { Grid } from '../../../columns/grid.js';
import { memory, Pool } from '../../../columns/memory.js';
import type { Window } from '../../../columns/window.js';
import { ParquetryError } from '../../../support/errors.js';
import { at } from '../../../support/lists.js';
import { lazily } from '../../../support/once.js';
import type { ReadContext } from '../../context.js';
import { printedSpelling, REPLACED } from '../rows.js';
import { type Protocol, type RowKernel, splitWith, wireBatches } from '../wire.js';
import { explain } from './errors.js';

const HEADER_BYTES = 4;

/** A packet of this length goes on in the next. */
const LONGEST_PACKET = 0xffffff;

/** See assembly/. */
interface Kernel extends RowKernel {
  splitRow(start: number, end: number, width: number, cells: number): number;
  findInvalid(start: number, end: number, stride: number): number;
}

const kernel = lazily(() => memory().load<Kernel>('mysql'));

export async function* resultBatches(connection: Connection, sql: string, context: ReadContext): AsyncGenerator<Batch> {
  const { columns, limits } = context;
  let failure: ParquetryError | undefined;
  let hasEnded = false;
  function send(): void {
    const query = connection.query(sql);
    query.on('error', (error) => {
      failure ??= explain(error);
    });
    query.on('end', () => {
      hasEnded = true;
    });
  }

  const spellings = columns.map(printedSpelling);
  const protocol = resultProtocol(columns.length, send, () => hasEnded);
  const { stream } = connection as Connection & { stream: Duplex };
  const pool = new Pool();
  try {
    for await (const batch of wireBatches(stream, protocol, spellings, limits)) {
      for (const [position, { type }] of columns.entries()) {
        const cells = at(batch.leaves, position);
        if (type === 'VARCHAR' && mendText(cells, pool)) context.warn(REPLACED);
        if (type === 'BLOB' && spellings[position] !== 'stored') writeAsHex(cells, pool);
      }
      yield batch;
      pool.release();
    }
  } finally {
    pool.release();
  }
  if (failure) throw failure;
}

/** The driver gets the packets that describe the columns, and those that end the result. */
export function resultProtocol(width: number, send: () => void, hasEnded: () => boolean): Protocol {
  const { bytes } = memory();
  let passed = 0;
  const isAtRows = (): boolean => passed > width;
  const sizeAt = (packet: number, end: number): number =>
    end - packet < HEADER_BYTES ? Number.POSITIVE_INFINITY : bytes.readUIntLE(packet, 3);

  /** Joins the packets of a row of 16 MB or more, in place. */
  function splitLongRow(window: Window, grid: Grid): void {
    const packets = [window.start];
    while (sizeAt(at(packets, packets.length - 1), window.end) === LONGEST_PACKET) {
      packets.push(at(packets, packets.length - 1) + HEADER_BYTES + LONGEST_PACKET);
    }
    const last = at(packets, packets.length - 1);
    const next = last + HEADER_BYTES + sizeAt(last, window.end);
    if (packets.length === 1 || next > window.end) return;
    let end = window.start;
    for (const packet of packets) {
      const size = Math.min(LONGEST_PACKET, next - packet - HEADER_BYTES);
      bytes.copyWithin(end, packet + HEADER_BYTES, packet + HEADER_BYTES + size);
      end += size;
    }
    if (!kernel().splitRow(window.start, end, width, grid.next)) throw notARow();
    [window.start, grid.next] = [next, grid.next + grid.stride];
  }

  return {
    send,
    splitRows(window, grid) {
      for (let before = -1; isAtRows() && window.start !== before; ) {
        splitWith(kernel(), width, window, grid);
        before = window.start;
        if (!grid.isFull) splitLongRow(window, grid);
      }
    },
    readOther(window, socket) {
      const size = sizeAt(window.start, window.end);
      const packet = bytes.subarray(window.start, window.start + HEADER_BYTES + size);
      if (size >= LONGEST_PACKET || window.start + HEADER_BYTES + size > window.end) return 'incomplete';
      if (isAtRows() && (packet[HEADER_BYTES] ?? 0) < 0xfe) throw notARow();
      // The driver would complain of the numbers that it has not seen.
      packet[3] = ++passed % 256;
      socket.passOn(packet);
      window.start += packet.length;
      return hasEnded() ? 'over' : 'goes on';
    },
  };
}

function notARow(): ParquetryError {
  return new ParquetryError('the server sent a row that does not have the planned columns', 'stale');
}

/** Puts U+FFFD in place of bytes that are not UTF-8, and gives whether there were any. */
function mendText({ address, stride, count }: Cells, pool: Pool): boolean {
  const end = address + stride * count;
  const first = kernel().findInvalid(address, end, stride);
  for (let cell = first; cell < end; cell = kernel().findInvalid(cell + stride, end, stride))
    rewrite(cell, 'utf8', pool);
  return first < end;
}

function writeAsHex({ address, stride, count }: Cells, pool: Pool): void {
  for (let row = 0; row < count; row++) rewrite(address + stride * row, 'hex', pool);
}

function rewrite(cell: number, encoding: BufferEncoding, pool: Pool): void {
  const { bytes, words } = memory();
  const [start = 0, length = 0] = words.subarray(cell / 4);
  if (length < 0) return;
  const text = Buffer.from(bytes.toString(encoding, start, start + length));
  const address = pool.take(text.length);
  bytes.set(text, address);
  words.set([address, text.length], cell / 4);
}
