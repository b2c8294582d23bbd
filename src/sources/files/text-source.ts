// Makes a source of a reader of CSV, JSON or XML. It opens the files, and adds their Hive folders as the last columns.

import { type Batch, CELL_BYTES, type Cells, NO_VALUE } from '../../columns/batch.js';
import { memory, Pool } from '../../columns/memory.js';
import { leavesOf, typeTree } from '../../columns/tree.js';
import { guessedType, guessReading, PLAIN, widerGuess } from '../../columns/types/guess.js';
import { parseText } from '../../columns/types/reading.js';
import { guessColumns } from '../../sql/guess-columns.js';
import type { Input } from '../../storage/inputs/input.js';
import { listed } from '../../support/format.js';
import { at, groupBy, runsOf } from '../../support/lists.js';
import type { List } from '../../support/long-list.js';
import type { SourceColumn, WideningNeeded } from '../column.js';
import type { PlanContext, ReadContext } from '../context.js';
import type { SourcePlan } from '../plan.js';
import type { Source } from '../source.js';
import { FROM_FOLDER, foldersOf, isFolderColumn, listingRoot } from './folders.js';
import { type OpenedInputs, openInputs } from './inputs.js';
import type { TextSettings } from './settings.js';
import { urlTables } from './urls.js';

/** It sees only the columns that are in the files. */
export interface TextFormat<Settings, Shared, Part>
  extends Omit<Source<Settings, Shared, Part[]>, 'plan' | 'tables' | 'footer'> {
  plan(settings: Settings, context: PlanContext, opened: OpenedInputs): Promise<FormatPlan<Shared, Part>>;
}

type FormatPlan<Shared, Part> = Omit<SourcePlan<Shared, Part[]>, keyof OpenedInputs['plan']>;
type Folders = Map<string, [key: string, value: string | null][]>;
type Batches = AsyncIterable<Batch | WideningNeeded>;

const lower = ({ name }: SourceColumn): string => name.toLowerCase();
const inFiles = <Column extends SourceColumn>(columns: readonly Column[]): Column[] =>
  columns.filter((column) => !isFolderColumn(column));

/** An optional source is given such a column for each name in `types`. */
const isUnseen = ({ from, field }: SourceColumn): boolean => from === 'text' && field?.shape.kinds === 0;

export function textSource<Settings extends TextSettings, Shared, Part extends { input: Input }>(
  format: TextFormat<Settings, Shared, Part>,
): Source<Settings, Shared & { listingRoot?: string | undefined }, Part[]> {
  const { unite, notes } = format;
  return {
    tables: urlTables,

    async plan(settings, context) {
      const opened = await openInputs(settings, context);
      const root = listingRoot(settings.path, opened.inputs);
      const folders = groupBy(distinctFolders(opened.inputs, root), ([key]) => key.toLowerCase());
      const earlier =
        context.earlier &&
        inFiles(context.earlier).filter((column) => !(isUnseen(column) && folders.has(lower(column))));
      const plan = await format.plan(settings, { ...context, earlier }, opened);
      const hasFolders = folders.size > 0;
      for (const column of plan.columns) folders.delete(lower(column));
      const columns = withFolders(plan.columns, await folderColumns(folders, context, opened));
      return {
        ...plan,
        ...opened.plan,
        columns,
        shared: hasFolders ? { ...plan.shared, listingRoot: root } : (plan.shared as Shared & object),
      };
    },

    async *read(shared, parts, context) {
      const names = context.columns.filter(isFolderColumn).map(lower);
      const inner = { ...context, columns: inFiles(context.columns) };
      const read = (some: Part[]): Batches =>
        watchHidden(format.read(shared, some, inner), some, shared.listingRoot, inner);
      if (names.length === 0) return yield* read(parts);
      const valuesOf = ({ input }: Part): (string | null)[] => {
        const folders = foldersOf(input, shared.listingRoot);
        return names.map((name) => folders.findLast(([key]) => key.toLowerCase() === name)?.[1] ?? null);
      };
      for (const run of runsOf(parts, (part) => JSON.stringify(valuesOf(part))))
        yield* withConstants(read(run), valuesOf(at(run, 0)));
    },

    async decoder(shared) {
      const decode = await format.decoder(shared);
      return (column, raw, declared) => {
        if (!isFolderColumn(column)) return decode(column, raw, declared);
        return declared ? parseText(raw, declared) : guessReading(raw, column.guess ?? []);
      };
    },

    ...(unite && { unite: (known, seen) => withFolders(unite(inFiles(known), seen), known.filter(isFolderColumn)) }),
    notes: (columns, declared) => notes?.(inFiles(columns), declared) ?? [],
  };
}

function distinctFolders(inputs: List<Input>, root: string | undefined): ReturnType<typeof foldersOf> {
  const found = new Map<string, [string, string | null]>();
  for (const input of inputs) for (const folder of foldersOf(input, root)) found.set(JSON.stringify(folder), folder);
  return [...found.values()];
}

/** A column that the files have wins over a folder of its name. */
function withFolders(own: readonly SourceColumn[], folders: readonly SourceColumn[]): SourceColumn[] {
  const taken = new Set(own.map(lower));
  return [...own, ...folders.filter((column) => !taken.has(lower(column)))];
}

async function folderColumns(
  folders: Folders,
  { engine, earlier = [], declared }: PlanContext,
  { warn }: OpenedInputs,
): Promise<SourceColumn[]> {
  const columns = new Map(earlier.filter(isFolderColumn).map((column) => [lower(column), column]));
  const hasRows = !earlier.every(isUnseen);
  const unread: string[] = [];
  for (const [key, found] of folders) {
    const { name = at(found, 0)[0], guess: before = PLAIN } = columns.get(key) ?? {};
    // The rows that stay would have NULL in it, whatever folder they came from.
    if (hasRows && !columns.has(key) && !declared.includes(key)) {
      unread.push(name);
      continue;
    }
    const [seen = []] = await guessColumns(engine, [[...new Set(found.map(([, value]) => value ?? ''))]], PLAIN);
    const guess = widerGuess(before, seen);
    columns.set(key, { name, type: guessedType(guess), from: FROM_FOLDER, guess });
  }
  if (unread.length > 0) {
    warn(
      `${listed(unread)}, in the names of folders, is left out, since the rows already loaded lack it. To add it to all rows, run once with --full-refresh; to add it to new rows only, declare it in "types".`,
    );
  }
  return [...columns.values()];
}

async function* withConstants(batches: Batches, values: readonly (string | null)[]): Batches {
  const pool = new Pool();
  try {
    const cells = values.map((value) => {
      const length = Buffer.byteLength(value ?? '');
      const cell = pool.take(CELL_BYTES + length);
      memory().bytes.write(value ?? '', cell + CELL_BYTES, length);
      memory().words.set([cell + CELL_BYTES, value === null ? NO_VALUE : length], cell / 4);
      return cell;
    });
    for await (const batch of batches) {
      if ('outcome' in batch || batch.rows === 0) yield batch;
      else {
        yield {
          ...batch,
          spellings: [...batch.spellings, ...cells.map(() => 'plain' as const)],
          leaves: [...batch.leaves, ...cells.map((address) => ({ address, stride: 0, count: batch.rows }))],
        };
      }
    }
  } finally {
    pool.release();
  }
}

/** A key that only some records have still hides the folder of its name, so the others would lose that value in silence. */
async function* watchHidden(
  batches: Batches,
  parts: readonly { input: Input }[],
  root: string | undefined,
  { columns, warn }: ReadContext,
): Batches {
  const folders = parts.flatMap(({ input }) => foldersOf(input, root));
  const keys = new Set(folders.flatMap(([key, value]) => (value === null ? [] : key.toLowerCase())));
  let leaves = 0;
  const watched = columns.flatMap((column) => {
    const leaf = leaves;
    leaves += column.declared ? 1 : leavesOf(typeTree(column.type)).length;
    return column.field && !column.declared && keys.has(lower(column)) ? { name: column.name, leaf } : [];
  });
  for await (const batch of batches) {
    for (const { name, leaf } of watched) {
      if ('outcome' in batch || batch.rows === 0 || !hasNull(at(batch.leaves, leaf))) continue;
      warn(
        `"${name}" is read from the records and not from the folders of that name, and some records have no value for it. To accept those NULLs, declare it in "types".`,
      );
    }
    yield batch;
  }
}

function hasNull({ address, stride, count }: Cells): boolean {
  const { words } = memory();
  for (let cell = 0; cell < count; cell++) if ((words[(address + stride * cell) / 4 + 1] as number) < 0) return true;
  return false;
}
