import {
  inputsOf,
  type Piece,
  type PublishedFile,
  type Repartitioned,
  type RepartitionTask,
  type Thinned,
} from '../bus/messages.js';
import { addHashes } from '../columns/row-hashes.js';
import type { Column } from '../columns/types/stored-types.js';
import { readParquet } from '../sql/fragments.js';
import { flushToDisk } from '../storage/files.js';
import { removePath } from '../storage/folders.js';
import { openObject } from '../storage/s3/open.js';
import { fetchIntact } from '../storage/staging/staging.js';
import { MEGABYTE } from '../support/format.js';
import { at, mapConcurrently, pack, sum } from '../support/lists.js';
import { convertedQuery } from '../table/conversion.js';
import { fileColumns } from '../table/formats.js';
import { PARALLEL_TRANSFERS, type TaskContext } from './context.js';
import { assertSound, cursorOf } from './rows/finishing.js';
import { joinPieces } from './rows/joining.js';
import { type LocalPiece, stagePiece, writeQuery } from './rows/pieces.js';
import { thin } from './rows/thinning.js';

/** A row group with this many rows, or bytes, is good as it is. */
const GOOD_ROWS = 8192;
const GOOD_BYTES = MEGABYTE / 4;

/** So few small row groups in a row are not worth encoding again, and so many pieces are the most to open at once. */
const FEW_ROW_GROUPS = 3;
const MERGE_WIDTH = 256;

type Made = Omit<LocalPiece, 'values'>;

/** The parts of a file, and the sum of its rows' hashes from before any was encoded again. That of an old file may be unknown. */
interface Parts {
  parts: Made[];
  hashes: (string | undefined)[];
}

/** Makes the table's files from staged pieces or from its older files, and reads each back. */
export async function repartition(task: RepartitionTask, context: TaskContext): Promise<Repartitioned> {
  const files: Repartitioned['files'] = [];
  for (const wanted of task.files) {
    const { parts, hashes } =
      'pieces' in wanted
        ? await partsOfPieces(wanted.pieces, context)
        : task.from
          ? await partsConverted(at(wanted.published, 0), task.from, context)
          : await partsOfPublished(wanted.published, context);
    const joined = await joinPieces(context, context.spec.layout, parts);
    const hash = hashes.every((one) => one !== undefined) ? String(addHashes(hashes)) : joined.hash;
    const rows = sum(inputsOf(wanted), (input) => input.rows - (input.without?.rows ?? 0));
    const file = { ...joined, values: wanted.values, hash, rows };
    const { uploadAs } = wanted;
    // Publishing must wait for the disk, and this way that is over by then.
    await Promise.all([assertSound(file, context), !uploadAs && file.bytes > MEGABYTE && flushToDisk(file.path)]);
    const facts = { cursor: await cursorOf(file, context), receipt: uploadAs && (await hold(file.path, uploadAs)) };
    const { path, ...unstaged } = file;
    files.push({
      ...(!uploadAs || task.stagesAll ? await stagePiece(context, file) : { ...unstaged, key: '' }),
      ...facts,
    });
    if (uploadAs && path.startsWith(context.scratch)) await removePath(path);
  }
  return { outcome: 'repartitioned', files };
}

/** Encodes once where it can: only runs of small pieces are encoded again. */
async function partsOfPieces(pieces: readonly (Piece & Thinned)[], context: TaskContext): Promise<Parts> {
  const { staging } = context;
  const isGood = ({ rows, bytes, rowGroups }: Piece): boolean =>
    rows >= GOOD_ROWS * rowGroups || bytes >= GOOD_BYTES * rowGroups;
  const found: Parts = { parts: [], hashes: [] };
  for (const run of pack(pieces, MERGE_WIDTH, (piece) => (isGood(piece) ? MERGE_WIDTH : 1))) {
    const isCopied = run.every(isGood) || sum(run, ({ rowGroups }) => rowGroups) <= FEW_ROW_GROUPS;
    const fetched = await mapConcurrently(run, PARALLEL_TRANSFERS, async ({ key, ...piece }) => ({
      ...piece,
      path: await (isCopied && !piece.without ? staging.fetch(key) : fetchIntact(staging, { key, ...piece })),
    }));
    const local: Made[] = [];
    for (const { without, ...piece } of fetched) local.push(without ? await thin(context, piece, without) : piece);
    found.hashes.push(...local.map(({ hash }) => hash));
    found.parts.push(...(isCopied ? local : await encodeAgain(local, context)));
  }
  return found;
}

/** For a file whose columns, `from`, are not the job's. */
async function partsConverted(file: PublishedFile, from: readonly Column[], context: TaskContext): Promise<Parts> {
  const query = convertedQuery(await fetchPublished(file, context), from, fileColumns(context.spec.layout));
  return { parts: await writeQuery(context, query, file.rows), hashes: [undefined] };
}

async function partsOfPublished(files: readonly (PublishedFile & Thinned)[], context: TaskContext): Promise<Parts> {
  const fetched = await mapConcurrently(files, PARALLEL_TRANSFERS, async (file) => ({
    ...file,
    path: await fetchPublished(file, context),
  }));
  const [only] = fetched;
  if (only?.without && fetched.length === 1) {
    const thinned = await thin(context, only, only.without);
    return { parts: [thinned], hashes: [thinned.hash] };
  }
  const local: { path: string; rows: number; hash?: string | undefined }[] = [];
  for (const file of fetched) local.push(file.without ? await thin(context, file, file.without) : file);
  return { parts: await encodeAgain(local, context), hashes: local.map(({ hash }) => hash) };
}

function fetchPublished({ key, sha256 }: PublishedFile, { staging }: TaskContext): Promise<string> {
  return sha256 ? fetchIntact(staging, { key, sha256 }) : staging.fetch(key);
}

function encodeAgain(files: readonly { path: string; rows: number }[], context: TaskContext): Promise<Made[]> {
  const rows = sum(files, (file) => file.rows);
  return writeQuery(context, `FROM ${readParquet(files.map(({ path }) => path))}`, rows);
}

async function hold(path: string, url: string): Promise<string> {
  const { store, key } = await openObject(url);
  return store.hold(path, key);
}
