import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { decimalType, TEXT } from '../../columns/types/stored-types.js';
import { Undecodable, UTF8 } from '../../storage/inputs/encoding.js';
import { ParquetryError } from '../../support/errors.js';
import type { Warn } from '../../support/warnings.js';
import type { ByteReader } from './byte-reader.js';

const ENTRY_BYTES = 32;
const [END_OF_FIELDS, DELETED] = [0x0d, 0x2a];
const EXACT_DIGITS = 18;

/** By the header's language byte. Those for Western Windows are left out, since writers set them whatever the text is. */
const CODE_PAGES: Record<number, string> = {
  1: 'cp437',
  2: 'cp850',
  19: 'cp932',
  38: 'cp866',
  77: 'cp936',
  78: 'cp949',
  79: 'cp950',
  100: 'cp852',
  101: 'cp866',
  200: 'cp1250',
  201: 'cp1251',
  202: 'cp1254',
  203: 'cp1253',
};

const TRUTHS: Record<string, string | null> = { T: 'true', Y: 'true', F: 'false', N: 'false', '?': null };

export interface DbfField {
  name: string;
  kind: string;
  type: string;
  start: number;
  end: number;
}

export interface DbfHeader {
  records: number;
  recordBytes: number;
  fields: DbfField[];
  /** Undefined for bytes that are not valid in the file's encoding. */
  decode(bytes: Buffer): string | undefined;
}

/** What a .cpg file says, as a name that iconv knows. */
export function codePage(written: string): string | undefined {
  const name = written.trim().replace(/^(ANSI|OEM)\s*/i, '');
  if (/^system$/i.test(name)) return undefined;
  if (/^(utf-?8|65001)$/i.test(name)) return UTF8;
  return /^\d+$/.test(name) ? name.replace(/^(8859)?/, (iso) => (iso ? 'iso-8859-' : 'cp')) : name || undefined;
}

export async function readDbfHeader(cursor: ByteReader, given: string | undefined, warn: Warn): Promise<DbfHeader> {
  const head = await cursor.take(ENTRY_BYTES);
  const [records, headerBytes, recordBytes] = [head.readUInt32LE(4), head.readUInt16LE(8), head.readUInt16LE(10)];
  const entries = await cursor.take(Math.max(0, headerBytes - ENTRY_BYTES));
  const decode = decoderFor(given ?? CODE_PAGES[head.readUInt8(29)], cursor.label, warn);
  const fields: DbfField[] = [];
  for (let at = 0; at + ENTRY_BYTES <= entries.length && entries[at] !== END_OF_FIELDS; at += ENTRY_BYTES) {
    const rawName = entries.subarray(at, Math.min(at + 11, entries.indexOf(0, at)));
    const name = (decode(rawName) ?? rawName.toString('latin1')).trim();
    const [kind, width] = [entries.toString('latin1', at + 11, at + 12), entries.readUInt8(at + 16)];
    const start = fields.at(-1)?.end ?? 1;
    const type = typeOf(kind, width, entries.readUInt8(at + 17));
    if (!type) {
      throw new ParquetryError(
        `${cursor.label}: "${name}" is of dBASE type ${JSON.stringify(kind)}, which shapefiles do not have. Export the file again.`,
      );
    }
    fields.push({ name, kind, type, start, end: start + width });
  }
  if ((fields.at(-1)?.end ?? 1) !== recordBytes) throw cursor.damaged('its fields do not fill its records');
  return { records, recordBytes, fields, decode };
}

function typeOf(kind: string, width: number, places: number): string | undefined {
  if (kind !== 'N') return { C: TEXT, F: 'DOUBLE', D: 'DATE', L: 'BOOLEAN' }[kind];
  if (places === 0) return width > EXACT_DIGITS ? decimalType(width, 0) : 'BIGINT';
  // A wider field is how GIS tools print a double. In any, a large value may take the room of its places.
  return width > EXACT_DIGITS ? 'DOUBLE' : decimalType(width + places, places);
}

/** With no encoding, the first text past ASCII decides. */
function decoderFor(given: string | undefined, file: string, warn: Warn): DbfHeader['decode'] {
  if (given && !iconv.encodingExists(given))
    throw new Undecodable(file, `is in "${given}", which is not a known encoding`);
  let encoding = given;
  return (bytes) => {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!encoding && !isUtf8(bytes)) {
      warn({
        file,
        message:
          'it has no .cpg and is not UTF-8, so it is read as Windows-1252. Set "encoding" to confirm or change that.',
      });
    }
    encoding ??= isUtf8(bytes) ? UTF8 : 'windows-1252';
    if (encoding === UTF8) return isUtf8(bytes) ? bytes.toString() : undefined;
    const text = iconv.decode(bytes, encoding);
    return text.includes('\uFFFD') ? undefined : text;
  };
}

export function isDeleted(record: Buffer): boolean {
  return record[0] === DELETED;
}

/** A field's value as DuckDB writes it; undefined if it cannot be decoded. dBASE has no NULL, so writers blank or star a field. */
export function fieldText(
  record: Buffer,
  { kind, start, end }: DbfField,
  { decode }: DbfHeader,
): string | null | undefined {
  const text = decode(record.subarray(start, end))?.replace(/[ \0]+$/, '');
  if (!text || kind === 'C') return text === '' ? null : text;
  const value = text.trimStart();
  if (kind === 'L') return value.toUpperCase() in TRUTHS ? TRUTHS[value.toUpperCase()] : value;
  if (kind === 'D') return /^0+$/.test(value) ? null : value.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
  return /^\*+$/.test(value) ? null : value.replace(/^-?1\.#(QNAN|IND)0*$/, 'NaN');
}
