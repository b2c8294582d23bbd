import { type Call, memory, Region } from '../../columns/memory.js';
import { type Dialect, RecordScanner } from './scanner.js';

const LF = 0x0a;

/** See assembly/. */
export interface Kernel {
  setDialect: Call;
  setHeader: Call;
  split: Call<number>;
  walk: Call<number>;
  nextRow: Call<number>;
  lineCount: Call<number>;
  textEnd: Call<number>;
  cleanCells: Call;
}

const kernels = new Map<string, Kernel>();

/** Its header must be set before each `split`, since others may use it too. */
export function kernelFor({ delimiter, quote, escape: mark }: Dialect): Kernel {
  const quoteByte = quote ? quote.charCodeAt(0) : LF;
  const bytes = [delimiter.charCodeAt(0), quoteByte, mark && quote ? mark.charCodeAt(0) : quoteByte];
  const kernel = kernels.get(bytes.join()) ?? memory().load<Kernel>('csv');
  kernels.set(bytes.join(), kernel);
  kernel.setDialect(...bytes);
  return kernel;
}

/** Where the last whole record of a block ends, and the lines up to there. */
export function walk(block: Buffer, dialect: Dialect): { offset: number; lines: number } {
  const [kernel, scanner, copy] = [kernelFor(dialect), new RecordScanner(dialect), new Region()];
  const start = copy.reserve(block.length);
  memory().bytes.set(block, start);
  let [offset, lines] = [0, 0];
  for (;;) {
    offset = kernel.walk(start + offset, start + block.length) - start;
    lines += kernel.lineCount();
    if (!scanner.scan(block, offset, block.length, false)) break;
    offset = scanner.next;
    lines += scanner.innerLines + 1;
  }
  copy.release();
  return { offset, lines };
}
