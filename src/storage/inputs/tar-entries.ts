// The headers of a tar archive, in the forms of V7, POSIX and GNU.
import { isUtf8 } from 'node:buffer';
import { MEGABYTE } from '../../support/format.js';
import { cutOff, damaged } from './damage.js';
import { type Bytes, type Cursor, whole } from './streams.js';

export const TAR_BLOCK = 512;

const ZEROS = Buffer.alloc(TAR_BLOCK);

/** The start and end of each field of a header. */
const FIELDS = {
  name: [0, 100],
  size: [124, 136],
  sum: [148, 156],
  type: [156, 157],
  magic: [257, 263],
  prefix: [345, 500],
} as const;

const KINDS: Record<string, TarEntry['kind']> = {
  '': 'file',
  0: 'file',
  7: 'file',
  1: 'link',
  2: 'link',
  S: 'sparse',
  M: 'continued',
};

/** The types that say more of the next entry, or of all: pax's attributes, and GNU's long names. */
const NOTES = /^[xXgLK]$/;

export interface TarEntry {
  name: string;
  kind: 'file' | 'link' | 'sparse' | 'continued' | 'other';
  /** Where its contents start, and how long they are. */
  offset: number;
  bytes: number;
  /** Good until the next entry is asked for. */
  contents: Bytes;
}

/** Old archives have no mark, and are known by their first header's checksum. */
export function isTar(start: Buffer): boolean {
  if (!start.subarray(0, TAR_BLOCK).includes(0)) return false;
  return textIn(start, 'magic').trim() === 'ustar' || (start.length >= TAR_BLOCK && hasRightSum(start));
}

function hasRightSum(block: Buffer): boolean {
  const [start, end] = FIELDS.sum;
  let sum = 0;
  for (let at = 0; at < TAR_BLOCK; at++) sum += at >= start && at < end ? 0x20 : (block[at] as number);
  return numberIn(block, 'sum') === sum;
}

/** It reads on past the zeros that end an archive, since another may be joined to it. */
export async function* tarEntries(cursor: Cursor): AsyncGenerator<TarEntry> {
  let attributes = new Map<string, string>();
  for (let offset = TAR_BLOCK, hasEnded = false; ; offset += TAR_BLOCK) {
    const header = await whole(cursor.next(TAR_BLOCK));
    const isZeros = header.equals(ZEROS.subarray(0, header.length));
    if (header.length < TAR_BLOCK && hasEnded && isZeros) return;
    if (header.length < TAR_BLOCK) throw cutOff();
    hasEnded = isZeros;
    if (isZeros) continue;

    const type = textIn(header, 'type');
    const isNote = NOTES.test(type);
    const size = isNote ? numberIn(header, 'size') : Number(attributes.get('size') ?? numberIn(header, 'size'));
    if (!hasRightSum(header) || !Number.isSafeInteger(size) || size < 0 || (isNote && size > 16 * MEGABYTE))
      throw damaged('a header of tar is not valid');
    // Links, devices and folders have no contents, whatever size they state.
    const bytes = /^[1-6]$/.test(type) ? 0 : size;
    const contents = cursor.next(bytes);
    if (type === 'L') attributes.set('path', untilNul(await whole(contents)));
    if (/x/i.test(type)) readPax(await whole(contents), attributes);
    if (!isNote) {
      const isSparse = [...attributes.keys()].some((key) => key.startsWith('GNU.sparse.'));
      const name = attributes.get('GNU.sparse.name') ?? attributes.get('path') ?? nameIn(header);
      yield { name, kind: isSparse ? 'sparse' : (KINDS[type] ?? 'other'), offset, bytes, contents };
      attributes = new Map();
    }
    const padding = -bytes & (TAR_BLOCK - 1);
    cursor.next(padding);
    offset += bytes + padding;
  }
}

/** Each record is `length key=value`, and a line end. */
function readPax(records: Buffer, attributes: Map<string, string>): void {
  for (let at = 0; at < records.length; ) {
    const length = Number.parseInt(records.toString('latin1', at, at + 12), 10);
    const [, key, value = ''] = /^\d+ ([^=]+)=(.*)\n$/s.exec(decode(records.subarray(at, at + length))) ?? [];
    if (!key) throw damaged('an extended header of tar is not valid');
    attributes.set(key, value);
    at += length;
  }
}

/** GNU's format keeps other things where POSIX has the prefix. */
function nameIn(header: Buffer): string {
  const prefix = textIn(header, 'magic') === 'ustar' ? textIn(header, 'prefix') : '';
  return (prefix && `${prefix}/`) + textIn(header, 'name');
}

function textIn(header: Buffer, field: keyof typeof FIELDS): string {
  return untilNul(header.subarray(...FIELDS[field]));
}

function untilNul(bytes: Buffer): string {
  return decode(bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes);
}

/** Tar states no encoding. As UTF-8, two names in another one could become the same, and a file would be lost. */
function decode(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

/** In octal; or, from 8 GB on, in binary after a byte that says so. */
function numberIn(header: Buffer, field: 'size' | 'sum'): number {
  const [start, end] = FIELDS[field];
  if (header[start] === 0x80) return header.subarray(start + 1, end).reduce((value, byte) => 256 * value + byte, 0);
  return Number(`0o0${textIn(header, field).trim()}`);
}
