import picomatch from 'picomatch';
import yauzl from 'yauzl';
import { ParquetryError, toFault } from '../../support/errors.js';
import { sum } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import { HIDDEN, mayBeHiddenData } from '../hidden.js';
import { mostUnpacked, tooPacked } from './expansion.js';
import { type Input, type InputFile, METHODS } from './input.js';
import type { InputReader } from './reader.js';

const PASSED_OVER =
  'it is left out, since its name or its folder\'s starts with "_". To read it, add a glob that spells out the "_" to "members"; or give globs that do not match it.';

/** In the order in which they lie, without folders, hidden files and `__MACOSX`. */
export async function listMembers(
  file: InputFile,
  reader: InputReader,
  globs?: readonly string[],
  warn?: Warn,
): Promise<Input[]> {
  const entries = await readDirectory(file, reader).catch((error: unknown) => {
    if (error instanceof ParquetryError && !error.message.includes('ends too soon')) throw error;
    const cause = toFault(error).message.split('. ')[0];
    throw new ParquetryError(`${file.path} is cut off or damaged (${cause}). Get the file again.`);
  });
  if (entries.some(({ name }) => /^(\[Content_Types\]\.xml|mimetype)$/.test(name))) {
    throw new ParquetryError(`${file.path} is a workbook or an office document. Save it as CSV.`);
  }
  const matchers = globs?.map((glob) => ({
    matches: picomatch(glob, { basename: !glob.includes('/'), nocase: true }),
    takesHidden: /(^|\/)_/.test(glob),
  }));
  const chosen = entries.filter(({ name }) => {
    const matching = matchers?.filter(({ matches }) => matches(name));
    if (name.endsWith('/') || matching?.length === 0) return false;
    if (!mayBeHiddenData(name)) return !HIDDEN.test(name);
    if (matching?.some(({ takesHidden }) => takesHidden)) return true;
    warn?.({ file: `${file.path}!${name}`, message: PASSED_OVER });
    return false;
  });
  if (chosen.length === 0) {
    throw new ParquetryError(`${file.path} holds no file${globs ? ' that "members" matches' : ''}. Check the archive.`);
  }
  if (sum(chosen, ({ entry }) => entry.uncompressedSize) > mostUnpacked(file.bytes)) throw tooPacked(file.path);
  return chosen
    .map(({ name, entry }): Input => {
      const { relativeOffsetOfLocalHeader: offset, compressedSize, compressionMethod: method, crc32: crc } = entry;
      if (entry.isEncrypted() || !Object.values(METHODS).includes(method)) {
        const cause = entry.isEncrypted() ? 'is encrypted' : `is packed by method ${method}, which cannot be read`;
        throw new ParquetryError(`${file.path}!${name} ${cause}. Unpack the archive first.`);
      }
      const member = { name, offset, packedBytes: compressedSize, method, crc };
      return { file, member, bytes: entry.uncompressedSize, isPacked: true };
    })
    .sort((one, other) => (one.member?.offset ?? 0) - (other.member?.offset ?? 0));
}

async function readDirectory(file: InputFile, reader: InputReader): Promise<{ name: string; entry: yauzl.Entry }[]> {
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
  // A name is only ever a label here, so one with `..` in it does no harm and need not be refused.
  const archive = await yauzl.fromRandomAccessReaderPromise(source, file.bytes, { decodeStrings: false });
  const entries = [];
  for await (const entry of archive.eachEntry()) {
    const name = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
    entries.push({ name: name.replace(/^(\.{0,2}\/)+/, ''), entry });
  }
  return entries;
}
