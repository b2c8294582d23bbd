import { KIND } from '../../columns/types/shape.js';
import { keyOf, numberKind, stringKind } from './scalars.js';
import type { Field, ShapeNode } from './shape-node.js';

const MAX_DEPTH = 64;
const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, POINT] = [0x22, 0x5c, 0x2c, 0x3a, 0x2d, 0x2e];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** Python writes the last three. */
const WORDS = Object.entries({
  null: 0,
  true: KIND.boolean,
  false: KIND.boolean,
  NaN: KIND.float,
  Infinity: KIND.float,
  '-Infinity': KIND.float,
}).map(([word, kind]) => ({ spelling: Buffer.from(word), kind }));

/** Why a record is not JSON that can be stored. */
export class Malformed {
  constructor(readonly reason: string) {}
}

/**
 * Checks one line of JSON against a shape, for samples and for the records that the shredder refuses.
 * The line must end in LF, which stops every loop here.
 */
export class JsonScanner {
  /** Whether a value fell outside the shape. */
  isOutgrown = false;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  #visits = 0;
  #learns = false;

  /** With `learns`, the shape widens to fit. Throws `Malformed`. */
  scan(bytes: Buffer, start: number, root: ShapeNode, learns: boolean): void {
    this.#bytes = bytes;
    this.#at = start;
    this.#learns = learns;
    this.isOutgrown = false;
    const isObject = this.#skipSpace() === OPEN_OBJECT;
    this.#value(isObject ? root : undefined, 0);
    if (this.#skipSpace() !== 0x0a) throw this.#unexpected('the end of the record');
    if (!isObject) throw new Malformed('it is not an object');
  }

  #value(place: ShapeNode | undefined, depth: number): void {
    const first = this.#skipSpace();
    const start = this.#at;
    if (first === QUOTE) {
      this.#string();
      if (place && (place.fitting & KIND.string) === 0)
        this.#meet(place, stringKind(this.#bytes.toString('latin1', start + 1, this.#at - 1)));
      return;
    }
    if (first !== OPEN_OBJECT && first !== OPEN_LIST) {
      const kind = this.#number() ?? this.#word();
      if (place && kind !== 0) this.#meet(place, kind);
      return;
    }
    if (depth === MAX_DEPTH) throw new Malformed(`it is nested more than ${MAX_DEPTH} deep`);
    const kind = first === OPEN_OBJECT ? KIND.object : KIND.list;
    if (place) this.#meet(place, kind);
    const inner = place?.kinds === kind ? place : undefined;
    if (first === OPEN_OBJECT) this.#object(inner, depth + 1);
    else this.#list(inner?.item, depth + 1);
  }

  #meet(place: ShapeNode, kind: number): void {
    if (this.#learns) place.widen(kind);
    else if ((place.fitting & kind) === 0) this.isOutgrown = true;
    // Kinds that fit are noted too, or a long integer could be forgotten when a fraction comes.
    else place.kinds |= kind;
  }

  #object(place: ShapeNode | undefined, depth: number): void {
    const visit = ++this.#visits;
    let expected = 0;
    this.#at++;
    if (this.#skipSpace() !== CLOSE_OBJECT) {
      do {
        if (this.#skipSpace() !== QUOTE) throw this.#unexpected('a key in double quotes');
        const start = this.#at;
        // Keys mostly come in the order of the record before.
        let field: Field | undefined = place?.fields[expected++];
        if (!field || !this.#skip(field.spelling)) {
          this.#string();
          const index = place && this.#indexOfKey(place, start);
          field = index === undefined ? undefined : place?.fields[index];
          expected = (index ?? expected) + 1;
        }
        if (field?.visit === visit) throw new Malformed(`it has the key ${JSON.stringify(field.key)} twice`);
        if (field) field.visit = visit;
        if (this.#skipSpace() !== COLON) throw this.#unexpected('":"');
        this.#at++;
        this.#value(field?.place, depth);
      } while (this.#goesOn(CLOSE_OBJECT));
    }
    this.#at++;
  }

  #indexOfKey(place: ShapeNode, start: number): number | undefined {
    const key = keyOf(this.#bytes, start, this.#at);
    const index = place.indexOf(key) ?? (this.#learns ? place.add(key) : undefined);
    if (index === undefined) this.isOutgrown = true;
    return index;
  }

  #list(item: ShapeNode | undefined, depth: number): void {
    this.#at++;
    if (this.#skipSpace() !== CLOSE_LIST) {
      do this.#value(item, depth);
      while (this.#goesOn(CLOSE_LIST));
    }
    this.#at++;
  }

  #goesOn(closer: number): boolean {
    const byte = this.#skipSpace();
    if (byte === closer) return false;
    if (byte !== COMMA) throw this.#unexpected(`"," or "${String.fromCharCode(closer)}"`);
    this.#at++;
    return true;
  }

  #string(): void {
    const bytes = this.#bytes;
    let at = this.#at + 1;
    for (let byte = bytes[at] as number; byte !== QUOTE; byte = bytes[at] as number) {
      if (byte < 0x20) throw new Malformed('a string is not closed, or holds a bare tab or line break');
      at += byte === BACKSLASH ? escapeLength(bytes, at) : 1;
    }
    this.#at = at + 1;
  }

  #number(): number | undefined {
    const bytes = this.#bytes;
    const start = this.#at;
    const first = bytes[start] === MINUS ? start + 1 : start;
    const point = bytes[first] === 0x30 ? first + 1 : skipDigits(bytes, first);
    if (point === first) return undefined;
    const mantissa = bytes[point] === POINT ? skipDigits(bytes, point + 1) : point;
    let end = mantissa;
    if (((bytes[mantissa] as number) | 0x20) === 0x65) {
      const sign = bytes[mantissa + 1];
      const exponent = mantissa + (sign === MINUS || sign === 0x2b ? 2 : 1);
      end = skipDigits(bytes, exponent);
      if (end === exponent) return undefined;
    }
    if (mantissa === point + 1) return undefined;
    this.#at = end;
    return numberKind(bytes.toString('latin1', start, end));
  }

  #word(): number {
    for (const { spelling, kind } of WORDS) if (this.#skip(spelling)) return kind;
    throw this.#unexpected('a value');
  }

  #skip(spelling: Buffer): boolean {
    const bytes = this.#bytes;
    const at = this.#at;
    for (let index = 0; index < spelling.length; index++) if (bytes[at + index] !== spelling[index]) return false;
    this.#at = at + spelling.length;
    return true;
  }

  /** Gives the next byte. */
  #skipSpace(): number {
    let byte = this.#bytes[this.#at] as number;
    while (byte === 0x20 || byte === 0x0d || byte === 0x09) byte = this.#bytes[++this.#at] as number;
    return byte;
  }

  #unexpected(wanted: string): Malformed {
    const found = this.#bytes.toString('utf8', this.#at, this.#at + 12).split('\n')[0];
    return new Malformed(
      `it is not JSON: ${wanted} should come ${found ? `at ${JSON.stringify(found)}` : 'where it ends'}`,
    );
  }
}

function skipDigits(bytes: Buffer, start: number): number {
  let at = start;
  while (((bytes[at] as number) ^ 0x30) < 10) at++;
  return at;
}

function escapeLength(bytes: Buffer, at: number): number {
  if ('"\\/bfnrt'.includes(String.fromCharCode(bytes[at + 1] as number))) return 2;
  // Half of a surrogate pair is no character, and Parquet cannot hold it.
  const valid = /^\\u(d[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}|(?!d[89a-f])[\da-f]{4})/i.exec(
    bytes.toString('latin1', at, at + 12),
  );
  if (valid && !valid[0].includes('U')) return valid[0].length;
  throw new Malformed('a string has an escape that stands for no character');
}
