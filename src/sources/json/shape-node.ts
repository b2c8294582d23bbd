import { fieldNames, fittingKinds, KIND, type Shape } from '../../columns/types/shape.js';
import { ParquetryError } from '../../support/errors.js';
import { formatNumber } from '../../support/format.js';
import { MAX_COLUMNS } from '../../table/limits.js';

/** A declared column is read as text, whatever is in it. */
const ANYTHING: Shape = { kinds: KIND.string | KIND.object };

export interface Field {
  key: string;
  /** The key as JSON usually writes it, with its quotes. */
  spelling: Buffer;
  place: ShapeNode;
  /** The object in which it was last met. */
  visit: number;
}

/** Before a key is added to those at `path`. More than a table may have columns are data, such as ids, and not names. */
export function assertFewKeys(count: number, path: string): void {
  if (count < MAX_COLUMNS) return;
  const [subject, remedy] = path
    ? [`"${path}" has`, 'Declare its column a string in "types", to keep it as JSON.']
    : ['the records have', 'If they lie under a key, set "records".'];
  throw new ParquetryError(`${subject} more than ${formatNumber(MAX_COLUMNS)} different keys. ${remedy}`);
}

/** A shape in the form in which records are checked against it, and widen it. */
export class ShapeNode {
  kinds: number;
  fitting: number;
  readonly fields: Field[] = [];
  readonly #byKey = new Map<string, number>();
  readonly #path: string;
  readonly #declared: readonly string[];
  #item: ShapeNode | undefined;

  /** `declared` are the keys, in lower case, whose type the job gives. */
  constructor(shape: Shape, path = '', declared: readonly string[] = []) {
    const { kinds, fields = [], item } = shape;
    this.kinds = kinds;
    this.fitting = fittingKinds(shape);
    this.#path = path;
    this.#declared = declared;
    this.#item = item && new ShapeNode(item, `${path}[]`);
    const names = fieldNames(fields.map(({ key }) => key));
    for (const [index, { key, shape: inner }] of fields.entries()) this.add(key, inner, names[index]);
  }

  get item(): ShapeNode {
    this.#item ??= new ShapeNode({ kinds: 0 }, `${this.#path}[]`);
    return this.#item;
  }

  indexOf(key: string): number | undefined {
    return this.#byKey.get(key);
  }

  add(key: string, shape: Shape = { kinds: 0 }, name = key): number {
    assertFewKeys(this.fields.length, this.#path);
    const place = new ShapeNode(
      this.#declared.includes(name.toLowerCase()) ? ANYTHING : shape,
      `${this.#path && `${this.#path}.`}${key || '""'}`,
    );
    this.#byKey.set(key, this.fields.length);
    return this.fields.push({ key, spelling: Buffer.from(JSON.stringify(key)), place, visit: 0 }) - 1;
  }

  widen(kind: number): void {
    this.kinds |= kind;
    this.fitting = fittingKinds({ kinds: this.kinds });
  }

  toShape(): Shape {
    const { kinds } = this;
    if (kinds === KIND.list) return { kinds, item: this.item.toShape() };
    if (kinds !== KIND.object) return { kinds };
    return { kinds, fields: this.fields.map(({ key, place }) => ({ key, shape: place.toShape() })) };
  }
}
