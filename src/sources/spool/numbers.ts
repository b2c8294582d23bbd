import type { RecordScanner } from './scanner.js';

const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];

/** By type, the digits that it always holds. */
const SURE_DIGITS: Record<string, number> = { INTEGER: 9, BIGINT: 18, DOUBLE: 15 };

export interface NumberField {
  field: number;
  type: string;
}

/**
 * Watches fields for any value that is not empty or a short, plain number. Here that costs a few steps a byte,
 * and it spares DuckDB the tests that are a fifth of a conversion's time.
 */
export class PlainNumbers {
  #watched: (NumberField & { digits: number; takesPoint: boolean })[];

  constructor(fields: readonly NumberField[]) {
    this.#watched = fields.flatMap(({ field, type }) => {
      const digits = SURE_DIGITS[type];
      return digits ? { field, type, digits, takesPoint: type === 'DOUBLE' } : [];
    });
  }

  /** Those in which every value so far fits its type exactly. */
  get fields(): readonly NumberField[] {
    return this.#watched;
  }

  add(bytes: Uint8Array, { starts, quote }: RecordScanner): void {
    for (const watched of this.#watched) {
      let start = starts[watched.field] as number;
      let end = (starts[watched.field + 1] as number) - 1;
      if (end - start > 2 && bytes[start] === quote && bytes[end - 1] === quote) {
        start++;
        end--;
      }
      if (start === end || isPlain(bytes, start, end, watched.digits, watched.takesPoint)) continue;
      this.#watched = this.#watched.filter((other) => other !== watched);
    }
  }
}

function isPlain(bytes: Uint8Array, start: number, end: number, digits: number, takesPoint: boolean): boolean {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let at = first;
  while (at < end && ((bytes[at] as number) ^ ZERO) < 10) at++;
  const isZero = bytes[first] === ZERO;
  if (at === first || (isZero && at > first + 1)) return false;
  if (at === end) return at - first <= digits && !(isZero && first > start);
  if (!takesPoint || bytes[at] !== POINT || ++at === end) return false;
  while (at < end && ((bytes[at] as number) ^ ZERO) < 10) at++;
  return at === end && end - first - (isZero ? 2 : 1) <= digits;
}
