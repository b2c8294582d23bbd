import { type Batch, CELL_BYTES, type Cells, NO_VALUE, onlyRejects } from '../../columns/batch.js';
import { memory } from '../../columns/memory.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { type Input, inputLabel, inputName } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import type { SourceColumn } from '../column.js';
import type { ReadContext } from '../context.js';
import { DocumentReader } from './document.js';
import { type Exports, textAt } from './kernel.js';
import type { XmlOptions } from './settings.js';

/** The kernel writes a row's position and value side by side. */
const OWN_COLUMNS = [0, 1];
const ROW_BYTES = OWN_COLUMNS.length * CELL_BYTES;

export function longColumns({ lift = {}, from_name: fromName = {} }: XmlOptions): SourceColumn[] {
  const names = ['file', 'xpath', 'position', 'value', ...Object.keys(fromName), ...Object.keys(lift)];
  return names.map((name) => ({ name, type: TEXT, from: 'text' }));
}

/** Reads documents into batches with a row for each value. A bad document is one reject, and gives no row. */
export async function* readLong(
  inputs: readonly Input[],
  options: XmlOptions,
  { staging, warn }: ReadContext,
): AsyncGenerator<Batch> {
  const lifts = Object.values(options.lift ?? {});
  const patterns = Object.values(options.from_name ?? {}).map((source) => new RegExp(source));
  const spellings = longColumns(options).map(() => 'text' as const);
  const liftedPaths = new Set(lifts.flat());
  /** By path, the document's first value; and the paths that also have others. */
  const [lifted, conflicts] = [new Map<string, string>(), new Set<string>()];

  function lift(path: number, start: number, length: number): void {
    const { xpath } = documents.parser.paths.path(path);
    const value = textAt(start, start + length);
    const first = lifted.get(xpath) ?? value;
    lifted.set(xpath, first);
    if (first !== value) conflicts.add(xpath);
  }

  const layout = { isMarked: (xpath: string) => liftedPaths.has(xpath), lift };
  const documents: DocumentReader = new DocumentReader(layout, options, new InputReader(staging), warn);
  const { kernel } = documents.parser;
  try {
    for (const input of inputs) {
      const [file, name] = [inputLabel(input), inputName(input)];
      const named = patterns.map((pattern) => firstGroup(pattern, name));
      let isEmpty = true;
      lifted.clear();
      conflicts.clear();
      for await (const reject of documents.read(input)) {
        const rows = kernel.countRows();
        if (!reject && rows === 0) continue;
        isEmpty = false;
        if (reject) {
          conflicts.clear();
          yield onlyRejects([reject]);
          continue;
        }
        const found = lifts.map((paths) => paths.map((path) => lifted.get(path)).find((value) => value !== undefined));
        const leaves = longLeaves(kernel, name, [...named, ...found]);
        yield { rows, spellings, leaves, keepOrigins: () => () => ({ file }) };
      }
      if (isEmpty) warn({ file, message: 'it has no value, and gives no row.' });
      for (const xpath of conflicts) warn({ file, message: `${xpath} has several values, and the first is lifted.` });
    }
  } finally {
    documents.parser.close();
  }
}

export function firstGroup(pattern: RegExp, name: string): string | undefined {
  const [whole, ...groups] = pattern.exec(name) ?? [];
  return groups.length > 0 ? groups.find((group) => group !== undefined) : whole;
}

function longLeaves(kernel: Exports, name: string, more: readonly (string | undefined)[]): Cells[] {
  const count = kernel.countRows();
  const shared = (text: string | undefined): Cells => ({ address: sharedCell(kernel, text), stride: 0, count });
  const own = OWN_COLUMNS.map((column) => ({
    address: kernel.longCells() + column * CELL_BYTES,
    stride: ROW_BYTES,
    count,
  }));
  const picks = { cellCount: kernel.countPaths(), address: kernel.longPicks() };
  const paths = { address: kernel.longPathCells(), stride: CELL_BYTES, count, picks };
  return [shared(name), paths, ...own, ...more.map(shared)];
}

/** The address of a new cell, which lasts as long as the batch. */
function sharedCell(kernel: Exports, text: string | undefined): number {
  const { bytes, words } = memory();
  const taken = kernel.takeValue(2 * CELL_BYTES + Buffer.byteLength(text ?? ''));
  const cell = CELL_BYTES * Math.ceil(taken / CELL_BYTES);
  words[cell >> 2] = cell + CELL_BYTES;
  words[(cell >> 2) + 1] = text === undefined ? NO_VALUE : bytes.write(text, cell + CELL_BYTES);
  return cell;
}
