import yauzl from 'yauzl';
import { ParquetryError, toFault } from '../../support/errors.js';
import { sum } from '../../support/lists.js';
import { type List, LongList, mapList, sortList } from '../../support/long-list.js';
import type { Warning } from '../../support/warnings.js';
import { mostUnpacked, tooPacked } from './expansion.js';
import { type Input, type InputFile, type Listing, METHODS, type ZipMember } from './input.js';
import { memberChooser, memberName, noMembers } from './members.js';
import type { InputReader } from './reader.js';

interface Entry extends ZipMember {
  /** Unpacked. */
  bytes: number;
}

/** `obstacle` says why the entry cannot be read. */
type Visit = (entry: Entry, obstacle: string | undefined) => void;

/** Several archives are listed at once, so a list longer than this is packed. */
const UNPACKED_MEMBERS = 10_000;

/** In the order in which they lie. A workbook is one document. */
export async function listZip(file: InputFile, reader: InputReader, { members, warn }: Listing): Promise<List<Input>> {
  const warnings: Warning[] = [];
  const isChosen = memberChooser(file, members, (warning) => warnings.push(warning));
  const chosen = new LongList<Entry>();
  let [isOffice, hasSheets, isInOrder, offset, bytes] = [false, false, true, 0, 0];
  let unreadable: string | undefined;
  await eachEntry(file, reader, (entry, obstacle) => {
    isOffice ||= /^(\[Content_Types\]\.xml|mimetype)$/i.test(entry.name);
    hasSheets ||= /^xl\//i.test(entry.name);
    if (!isChosen(entry.name)) return;
    unreadable ??= obstacle;
    chosen.push(entry);
    isInOrder &&= entry.offset >= offset;
    [offset, bytes] = [entry.offset, bytes + entry.bytes];
  });
  if (isOffice && hasSheets) return [{ file, bytes: file.bytes, isPacked: true, isWorkbook: true }];
  if (isOffice) {
    throw new ParquetryError(
      `${file.path} is an OpenDocument file, or an office document that is no workbook. Save it as .xlsx or CSV, or leave it out with a glob.`,
    );
  }
  for (const warning of warnings) warn?.(warning);
  if (chosen.length === 0) throw noMembers(file, members);
  assertReadable(file, bytes, unreadable);
  if (chosen.length > UNPACKED_MEMBERS) chosen.pack();
  const sorted = isInOrder ? chosen : sortList(chosen, (member) => member.offset);
  return mapList(sorted, (entry) => inputOf(file, entry));
}

/** Every member, with none left out. */
export async function zipInputs(file: InputFile, reader: InputReader): Promise<Input[]> {
  const inputs: Input[] = [];
  let unreadable: string | undefined;
  await eachEntry(file, reader, (entry, obstacle) => {
    unreadable ??= obstacle;
    inputs.push(inputOf(file, entry));
  });
  const total = sum(inputs, ({ bytes }) => bytes);
  assertReadable(file, total, unreadable);
  return inputs;
}

function inputOf(file: InputFile, { bytes, ...member }: Entry): Input {
  return { file, member, bytes, isPacked: true };
}

/** Refuses entries that together unpack to so many bytes that they are a bomb, and one that cannot be read. */
function assertReadable(file: InputFile, bytes: number, obstacle: string | undefined): void {
  if (bytes > mostUnpacked(file.bytes)) throw tooPacked(file.path);
  if (obstacle) throw new ParquetryError(`${file.path}!${obstacle}. Unpack the archive first.`);
}

function eachEntry(file: InputFile, reader: InputReader, visit: Visit): Promise<void> {
  return readDirectory(file, reader, visit).catch((error: unknown) => {
    if (error instanceof ParquetryError && !error.message.includes('ends too soon')) throw error;
    const cause = toFault(error).message.split('. ')[0];
    throw new ParquetryError(`${file.path} is cut off or damaged (${cause}). Get the file again.`);
  });
}

async function readDirectory(file: InputFile, reader: InputReader, visit: Visit): Promise<void> {
  const source = new (class extends yauzl.RandomAccessReader {
    override read(
      buffer: Buffer,
      offset: number,
      length: number,
      at: number,
      done: (error: Error | null) => void,
    ): void {
      reader.read(file, at, length).then((bytes) => {
        done(bytes.copy(buffer, offset) === length ? null : new Error('it ends too soon'));
      }, done);
    }
  })();
  const archive = await yauzl.fromRandomAccessReaderPromise(source, file.bytes, { decodeStrings: false });
  for await (const entry of archive.eachEntry()) {
    const written = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
    const name = memberName(written);
    const { relativeOffsetOfLocalHeader: offset, compressedSize: packedBytes, compressionMethod: method } = entry;
    visit(
      { name, offset, packedBytes, method, crc: entry.crc32, bytes: entry.uncompressedSize },
      obstacleTo(name, entry),
    );
  }
}

function obstacleTo(name: string, entry: yauzl.Entry): string | undefined {
  if (entry.isEncrypted()) return `${name} is encrypted`;
  if (Object.values(METHODS).includes(entry.compressionMethod)) return undefined;
  return `${name} is packed by method ${entry.compressionMethod}, which cannot be read`;
}
