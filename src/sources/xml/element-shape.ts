import { fieldNames, fittingKinds, KIND, type Shape, shapeType } from '../../columns/types/shape.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { assertFewKeys } from '../json/shape-node.js';

/** The field for text beside children or attributes, as in Spark. */
export const OWN_TEXT = '_VALUE';

/**
 * All that has been seen of one element of the records. It only widens: text becomes a struct's `_VALUE` once the
 * element has children anywhere, and it is a list everywhere once it repeats anywhere.
 */
export class ElementShape {
  isList = false;
  kinds = 0;
  fields: Map<string, ElementShape> | undefined;
  /** Whether it is a column whose type the job gives. Such a column is read as text. */
  isDeclared = false;
  readonly path: string;
  /** For the record itself: the declared columns, in lower case. */
  readonly #declared: readonly string[];

  constructor(path = '', declared: readonly string[] = []) {
    this.path = path;
    this.#declared = declared;
  }

  /** Widens to hold all that the shape does. */
  absorb({ kinds, fields = [], item }: Shape): this {
    if (this.isDeclared) return this;
    this.isList ||= kinds === KIND.list;
    if (kinds === KIND.list) return this.absorb(item ?? { kinds: 0 });
    if (kinds === KIND.object) this.#makeStruct();
    else if (kinds !== 0) this.fields ? this.field(OWN_TEXT).absorb({ kinds }) : this.widen(kinds);
    for (const { key, shape } of fields) this.field(key).absorb(shape);
    return this;
  }

  toShape(): Shape {
    const fields = this.fields && [...this.fields].map(([key, slot]) => ({ key, shape: slot.toShape() }));
    const item = fields ? { kinds: KIND.object, fields } : { kinds: this.kinds };
    return this.isList ? { kinds: KIND.list, item } : item;
  }

  /** Whether it holds values of these kinds with no change of its type. */
  fits(kinds: number): boolean {
    return this.kinds === KIND.string || (kinds & ~fittingKinds({ kinds: this.kinds })) === 0;
  }

  widen(kinds: number): void {
    // All of XML is text, so a column that stays text is nothing to warn of.
    this.kinds = shapeType({ kinds: this.kinds | kinds }) === TEXT ? KIND.string : this.kinds | kinds;
  }

  /** If there is no such field, it is added. */
  field(key: string): ElementShape {
    const fields = this.#makeStruct();
    const known = fields.get(key);
    if (known) return known;
    assertFewKeys(fields.size, this.path);
    const slot = new ElementShape(`${this.path && `${this.path}.`}${key}`);
    fields.set(key, slot);
    if (this.#declared.length === 0) return slot;
    slot.isDeclared = this.#declared.includes(
      fieldNames([...fields.keys()])
        .at(-1)
        ?.toLowerCase() ?? '',
    );
    if (slot.isDeclared) slot.widen(KIND.string);
    return slot;
  }

  #makeStruct(): Map<string, ElementShape> {
    if (this.fields) return this.fields;
    this.fields = new Map();
    if (this.kinds !== 0) this.field(OWN_TEXT).widen(this.kinds);
    return this.fields;
  }
}
