import type { Kernel } from './kernel.js';
import { type Dialect, RecordScanner } from './scanner.js';

const [LF, CR] = [0x0a, 0x0d];

/** Scans the kernel's text. The kernel takes regular records, and leaves the others to be explained byte by byte. */
export class QuickScanner extends RecordScanner {
  readonly #kernel: Kernel;
  readonly #mostFields: number;
  #wasQuick = false;

  constructor(dialect: Dialect, kernel: Kernel, mostFields: number) {
    super(dialect);
    this.#kernel = kernel;
    this.#mostFields = mostFields;
  }

  override scan(bytes: Uint8Array, start: number, limit: number, isLast: boolean): boolean {
    const kernel = this.#kernel;
    const end = kernel.split(start, limit, this.#mostFields);
    // What lies at the limit may go on past it.
    this.#wasQuick = end >= 0 && end < limit - 1;
    if (!this.#wasQuick) return super.scan(bytes, start, limit, isLast);
    this.end = end;
    this.next = bytes[end] === CR && bytes[end + 1] === LF ? end + 2 : end + 1;
    this.fields = kernel.fields;
    this.innerLines = kernel.innerLines;
    this.isIrregular = false;
    this.fault = undefined;
    return true;
  }

  override fieldStart(field: number): number {
    return this.#wasQuick ? this.#kernel.fieldStart(field) : super.fieldStart(field);
  }
}
