import { type Batch, CELL_BYTES, type Origin, type Spelling } from '../../columns/batch.js';
import { memory } from '../../columns/memory.js';
import { shapeType } from '../../columns/types/shape.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import type { Warn } from '../../support/warnings.js';
import { assertFewColumns } from '../../table/limits.js';
import { DocumentReader, NeedsCheck } from './document.js';
import type { ElementShape } from './element-shape.js';
import { fieldKey, fieldText } from './items.js';
import { type Exports, textAt } from './kernel.js';
import { kindOf, LONGEST_TYPED, storeValue } from './scalars.js';
import { isRecordPath, type XmlOptions } from './settings.js';

/** As Role in assembly/nodes.ts. */
const ROLES = [
  'struct',
  'declared',
  'VARCHAR',
  'other',
  'BOOLEAN',
  'BIGINT',
  'DOUBLE',
  'DATE',
  'TIMESTAMP',
  'TIMESTAMPTZ',
];

/** See assembly/origins.ts. */
const ORIGIN_BYTES = 16;

function mixedContent(path: string): string {
  const problem = 'has text and elements side by side, and their order is lost.';
  if (!path) return `the record ${problem} To keep it, set "record" to its parent, and declare it a string in "types".`;
  return `"${path}" ${problem} To keep its text in order, declare "${path.split('.')[0]}" a string in "types".`;
}

/** Has the kernel take records apart into cells, and widens their shape when one does not fit. Then it only learns. */
export class Shredder {
  readonly documents: DocumentReader;
  hasWidened = false;
  readonly #root: ElementShape;
  readonly #warn: Warn;
  readonly #kernel: Exports;
  readonly #slots = new Map<number, ElementShape>();
  readonly #nodes = new Map<ElementShape, number>();
  readonly #dropped = new Set<string>();
  readonly #leaves: number[] = [];
  readonly #spellings: Spelling[];

  constructor(root: ElementShape, options: XmlOptions, reader: InputReader, warn: Warn) {
    const layout = {
      isMarked: (xpath: string) => isRecordPath(xpath, options),
      findField: this.#findField.bind(this),
      makeList: this.#makeList.bind(this),
      convert: this.#convert.bind(this),
      noteMixed: (node: number) => warn(mixedContent(this.#slots.get(node)?.path ?? '')),
      writeJson: this.#writeJson.bind(this),
    };
    this.documents = new DocumentReader(layout, options, reader, warn);
    this.#root = root;
    this.#warn = warn;
    this.#kernel = this.documents.parser.kernel;
    this.#kernel.useRecords();
    this.#kernel.setRoot(this.#mirror(root, 0, 0, 0));
    this.#spellings = [...(root.fields?.values() ?? [])].map(({ isDeclared }) => (isDeclared ? 'plain' : 'stored'));
    if (this.#spellings.includes('plain')) this.#kernel.keepOrigins();
  }

  /** The rows that the kernel has gathered, unless there are none or they no longer fit the columns. */
  batch(file: string): Batch | undefined {
    const kernel = this.#kernel;
    const rows = kernel.countRows();
    if (rows === 0 || this.hasWidened) return undefined;
    assertFewColumns(this.#leaves.length, 'Declare a nested column a string in "types", to keep it as JSON.');
    const leaves = this.#leaves.map((leaf) => ({
      address: kernel.leafCells(leaf),
      stride: CELL_BYTES,
      count: kernel.leafLength(leaf),
      repetitions: kernel.leafRepetitions(leaf) || undefined,
    }));
    return { rows, spellings: this.#spellings, leaves, keepOrigins: () => this.#origins(file, rows) };
  }

  /** Makes the nodes and leaves of a slot. The levels are those of its value, if that is not NULL. */
  #mirror(slot: ElementShape, parent: number, outerDefinition: number, outerRepetition: number): number {
    const node = this.#addNode(slot, parent);
    const [definition, repetition] = [outerDefinition + 2 * Number(slot.isList), outerRepetition + Number(slot.isList)];
    const first = this.#leaves.length;
    if (!slot.fields) this.#leaves.push(this.#kernel.newLeaf(repetition > 0));
    for (const field of slot.fields?.values() ?? []) this.#mirror(field, node, definition + 1, repetition);
    this.#kernel.placeNode(node, definition, repetition, this.#leaves[first] ?? 0, this.#leaves.length - first);
    return node;
  }

  #addNode(slot: ElementShape, parent: number): number {
    const node = this.#kernel.newNode(parent);
    this.#slots.set(node, slot);
    this.#nodes.set(slot, node);
    this.#describe(node, slot);
    return node;
  }

  #describe(node: number, { fields, isDeclared, kinds, isList }: ElementShape): void {
    const role = fields ? 'struct' : isDeclared ? 'declared' : kinds === 0 ? 'other' : shapeType({ kinds });
    this.#kernel.describeNode(node, ROLES.indexOf(ROLES.includes(role) ? role : 'other'), kinds, isList);
  }

  /** A bad document must leave no trace in the columns, so none is changed before it is known to be good. */
  #change(node: number, isWider: boolean, change: (slot: ElementShape) => void): void {
    if (this.documents.isHolding) throw new NeedsCheck();
    const slot = this.#slots.get(node) as ElementShape;
    change(slot);
    this.#describe(node, slot);
    if (!isWider) return;
    this.hasWidened = true;
    this.documents.learnOnly();
  }

  #findField(node: number, path: number): number {
    const parent = this.#slots.get(node) as ElementShape;
    const key = fieldKey(this.documents.parser.paths, path);
    if (!parent.fields?.has(key)) this.#change(node, true, (slot) => slot.field(key));
    const field = parent.field(key);
    return this.#nodes.get(field) ?? this.#addNode(field, node);
  }

  #makeList(node: number): void {
    this.#change(node, true, (slot) => {
      slot.isList = true;
    });
  }

  #convert(node: number, start: number, length: number, into: number): number {
    const slot = this.#slots.get(node) as ElementShape;
    const text = textAt(start, start + Math.min(length, LONGEST_TYPED + 1));
    const kind = kindOf(text);
    if ((slot.kinds & kind) === 0) this.#change(node, !slot.fits(kind), () => slot.widen(kind));
    return this.hasWidened ? 0 : storeValue(text, shapeType({ kinds: slot.kinds }), into);
  }

  #writeJson(node: number, cell: number): void {
    const isWanted = (key: string): boolean => this.#root.fields?.get(key) === this.#slots.get(node);
    const { text: json, dropped } = fieldText(this.documents.parser.paths, this.#kernel.recordItem(), isWanted);
    for (const xpath of dropped) {
      if (this.#dropped.size === this.#dropped.add(xpath).size) continue;
      this.#warn(
        `"${this.#slots.get(node)?.path}" is read as running text, which leaves out ${xpath}. To keep that, use "layout: long".`,
      );
    }
    const address = this.#kernel.takeValue(Buffer.byteLength(json));
    memory().words.set([address, memory().bytes.write(json, address)], cell >> 2);
  }

  /** Only a declared type can make a row a bad record, so only then are lines and texts kept. */
  #origins(file: string, rows: number): (row: number) => Origin {
    if (!this.#spellings.includes('plain')) return () => ({ file });
    const copy = (start: number, length: number): Buffer => Buffer.from(memory().bytes.subarray(start, start + length));
    const table = copy(this.#kernel.originRows(), rows * ORIGIN_BYTES);
    const texts = copy(this.#kernel.originTexts(), table.readInt32LE(table.length - 4));
    return (row) => {
      const at = row * ORIGIN_BYTES;
      const raw = texts.toString('utf8', table.readInt32LE(at + 8), table.readInt32LE(at + 12));
      return { file, line: table.readDoubleLE(at), raw };
    };
  }
}
