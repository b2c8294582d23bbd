import { isUtf8 } from 'node:buffer';
import { readBytes } from '../../storage/files.js';
import type { InputFile } from '../../storage/inputs.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, MEGABYTE } from '../../support/format.js';
import { assertDistinctNames } from '../../table/types.js';
import { type Dialect, RecordScanner } from '../spool/scanner.js';
import type { CsvSettings } from './settings.js';

const DELIMITERS = [',', '\t', ';', '|'];
const HEAD_RECORDS = 100;
const UTF8_MARK = 'efbbbf';

/** Starts of files that are not delimited text in UTF-8, in hex, and what to do about each. */
const OTHER_FORMATS: [start: RegExp, advice: string][] = [
  [/^(fffe|feff|(..00){2}|(00..){2})/, 'is UTF-16. Save it as UTF-8.'],
  [/^1f8b/, 'is compressed with gzip. Unpack it first.'],
  [/^504b0304/, 'is a ZIP archive or a workbook. Unpack it, or save it as CSV.'],
  [/^5041523115/, 'is Parquet. Use "type: parquet".'],
];

/** The first records of a file. */
export interface Head {
  file: InputFile;
  bytes: Buffer;
  start: number;
}

/** Where a file's data starts, and what its columns are called. */
export interface Body {
  file: InputFile;
  start: number;
  firstLine: number;
  names: string[];
  /** The header as the file has it; empty if it has none. */
  written: string[];
}

interface HeadRecord {
  values: (string | null)[];
  fault: string | undefined;
  start: number;
  line: number;
  next: number;
  nextLine: number;
}

export async function readHead(file: InputFile): Promise<Head> {
  const bytes = await readBytes(file.path, 0, Math.min(file.bytes, MEGABYTE));
  const mark = bytes.toString('hex', 0, 5);
  const advice = OTHER_FORMATS.find(([start]) => start.test(mark))?.[1];
  if (advice) throw new ParquetryError(`${file.path} ${advice}`);
  return { file, bytes, start: mark.startsWith(UTF8_MARK) ? UTF8_MARK.length / 2 : 0 };
}

/** The delimiter that cuts the first record, and cuts most of the others into as many fields. */
export function findDelimiter(head: Head, quote: string): string {
  const candidates = DELIMITERS.map((delimiter) => {
    const records = headRecords(head, { delimiter, quote });
    const fields = records[0]?.values.length ?? 0;
    const agreeing = records.filter(({ values, fault }) => !fault && values.length === fields).length;
    return { delimiter, fields, agreeing: fields > 1 ? agreeing : 0 };
  }).sort((one, other) => other.agreeing - one.agreeing || other.fields - one.fields);
  const [best, second] = candidates;
  if (!best || best.agreeing === 0) return ',';
  // `1,5;2,5` can be read both ways.
  if (second?.agreeing === best.agreeing && second.fields === best.fields) {
    const [one, other] = [best, second].map(({ delimiter }) => JSON.stringify(delimiter));
    throw new ParquetryError(
      `${head.file.path} could be separated by ${one} or by ${other}. Set "delimiter" in a job file.`,
    );
  }
  return best.delimiter;
}

/** Whether the first line holds names; undefined where the data does not tell. */
export function findHeader(head: Head, dialect: Dialect, columns: readonly string[] | undefined): boolean | undefined {
  const [first = [], ...rest] = headRecords(head, dialect).map(({ values }) => values);
  if (columns?.every((name, field) => name.toLowerCase() === first[field]?.trim().toLowerCase())) return true;
  const isFigure = (value: string): boolean => /^[-+]?\.?\d[\d.:/ T+-]*Z?$/.test(value);
  const namesFigures = first.some((name, field) => {
    const below = rest.flatMap((values) => values[field] || []);
    return (
      name &&
      /^(?!(n\/?a|null|none)$).*\p{L}/iu.test(name) &&
      !isFigure(name) &&
      below.length > 0 &&
      below.every(isFigure)
    );
  });
  if (namesFigures) return true;
  return first.some((value) => value && isFigure(value)) ? false : undefined;
}

/** Undefined for a file with no record at all. */
export function findBody(head: Head, dialect: Dialect, header: boolean, { columns }: CsvSettings): Body | undefined {
  const { file } = head;
  const [first] = headRecords(head, dialect);
  if (!first && file.bytes > head.bytes.length) {
    throw new ParquetryError(
      `${file.path}: the first record does not end within 1 MB. Check that it is CSV, and its quotes.`,
    );
  }
  if (!first) return undefined;
  const where = `${file.path}, line ${first.line}`;
  const names = columns ?? first.values.map((name, field) => (header && name?.trim()) || `column${field + 1}`);
  if (!header) return { file, start: head.start, firstLine: 1, names, written: [] };

  if (first.fault) throw new ParquetryError(`${where}: in the header, ${first.fault}. Correct it, or set "quote".`);
  if (!isUtf8(head.bytes.subarray(first.start, first.next))) {
    throw new ParquetryError(`${where}: the header is not valid UTF-8. Save the file as UTF-8.`);
  }
  if (names.length !== first.values.length) {
    throw new ParquetryError(
      `${where} has ${counted(first.values.length, 'field')}, and "columns" names ${names.length}. Make them agree.`,
    );
  }
  assertDistinctNames(
    names.map((name) => ({ name })),
    `Rename one in ${file.path}, or name them all with "columns".`,
  );
  return {
    file,
    start: first.next,
    firstLine: first.nextLine,
    names,
    written: first.values.map((name) => name?.trim() ?? ''),
  };
}

/** Blank lines are left out. */
function headRecords({ file, bytes, start: first }: Head, dialect: Dialect): HeadRecord[] {
  const scanner = new RecordScanner(dialect);
  const records: HeadRecord[] = [];
  let line = 1;
  for (let start = first; records.length < HEAD_RECORDS; start = scanner.next) {
    if (!scanner.scan(bytes, start, bytes.length, bytes.length === file.bytes)) break;
    const { next, fault } = scanner;
    const nextLine = line + scanner.innerLines + 1;
    if (scanner.end > start) records.push({ values: scanner.values(bytes), fault, start, line, next, nextLine });
    line = nextLine;
  }
  return records;
}
