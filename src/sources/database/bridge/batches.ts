import type { Batch, Spelling } from '../../../columns/batch.js';
import { memory } from '../../../columns/memory.js';
import type { Window } from '../../../columns/window.js';
import { ParquetryError } from '../../../support/errors.js';
import { excerpt, formatNumber } from '../../../support/format.js';
import { at } from '../../../support/lists.js';
import { lazily } from '../../../support/once.js';
import type { WideningNeeded } from '../../column.js';
import type { ReadContext } from '../../context.js';
import { type Protocol, type RowKernel, splitWith, wireBatches } from '../wire.js';
import type { Answer, Bridge } from './bridge.js';
import { frameEnd, LETTERS, readFrame } from './frames.js';

/** How the child sends a column: `form` is a stored type, whose bytes it then checks and writes, or a way to print it. */
export interface Sending {
  form: string;
  spelling: Spelling;
}

const kernel = lazily(() => memory().load<RowKernel>('postgres'));

/** All rows of a SELECT. A warning frame names a column by its position, and `warning` words it. */
export async function* bridgeBatches(
  bridge: Bridge,
  sql: string,
  sendings: readonly Sending[],
  context: ReadContext,
  warning: (column: string) => string,
): AsyncGenerator<Batch | WideningNeeded> {
  let asked: Promise<Answer> | undefined;
  const protocol: Protocol = {
    isPiped: true,
    send() {
      asked = bridge.ask(['read', sql, ...sendings.map(({ form }) => form)]);
      // It is awaited only if the reader gets to the end.
      asked.catch(() => undefined);
    },
    splitRows: (window, grid) => splitWith(kernel(), sendings.length, window, grid),
    readOther: (window) => readOther(window, (position) => context.warn(warning(at(context.columns, position).name))),
  };
  const spellings = sendings.map(({ spelling }) => spelling);
  let received = 0;
  for await (const batch of wireBatches(bridge.socket, protocol, spellings, context.limits)) {
    received += batch.rows;
    yield batch;
  }
  const { letter, fields = [] } = (await asked) ?? {};
  if (letter === LETTERS.misfit) {
    // It has a field for each column of one row, which is NULL where the value fits.
    const columns = fields.flatMap((text, position) =>
      text === null ? [] : { position, needs: [], example: excerpt(text) },
    );
    yield { outcome: 'misfitted', columns };
  } else if (Number(fields[0]) !== received) {
    const [sent, arrived] = [Number(fields[0]), received].map(formatNumber);
    throw new ParquetryError(`the driver sent ${sent} rows, and ${arrived} arrived`, 'passing');
  }
}

function readOther(window: Window, warn: (position: number) => void): ReturnType<Protocol['readOther']> {
  const { bytes } = memory();
  if (window.start === window.end) return 'incomplete';
  const letter = bytes.toString('latin1', window.start, window.start + 1);
  const isKnown = Object.values<string>(LETTERS).includes(letter);
  const end = frameEnd(bytes, window.start, window.end);
  if (isKnown && end === undefined) return 'incomplete';
  if (!isKnown || !end || letter === LETTERS.row)
    throw new ParquetryError("the driver's process printed something other than rows", 'passing');
  if (letter !== LETTERS.warning) return 'over';
  warn(Number(readFrame(bytes, window.start).fields[0]));
  window.start = end;
  return 'goes on';
}
