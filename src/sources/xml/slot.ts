import { TEXT } from '../../table/types.js';
import { assertFewKeys } from '../json/place.js';
import { numberKind, stringKind } from '../json/scalars.js';
import { fieldNames, fittingKinds, KIND, type Shape, shapeType } from '../json/shape.js';
import { NAME_MARK, NIL, OWN_TEXT, unescapeText } from './framing.js';

/** An element as fast-xml-parser builds it from a framed record: its text, its children by name, or its repeats. */
export type Built = string | Built[] | { [markedName: string]: Built };

/** JSON's numbers, without codes like 12E5. */
const NUMBER = /^(?!-0$)-?(?:0|[1-9]\d*)(?:\.\d+(?:[eE][-+]?\d+)?|[eE][-+]\d+)?$/;

const UNQUOTED = KIND.boolean | KIND.short | KIND.long | KIND.huge | KIND.float;

/**
 * All that has been seen of one element of the records. It only widens: text becomes a struct's `_VALUE` once the
 * element has children anywhere, and it is a list everywhere once it repeats anywhere.
 */
export class Slot {
  #isList = false;
  #kinds = 0;
  #fields: Map<string, Slot> | undefined;
  /** Its name in JSON, and what `#kinds` comes to. */
  #key = '';
  #fitting = 0;
  #isText = true;
  readonly #path: string;
  /** For the record itself: the columns, in lower case, whose type the job gives. Those are read as text. */
  readonly #declared: readonly string[];
  #isDeclared = false;

  constructor(path = '', declared: readonly string[] = []) {
    this.#path = path;
    this.#declared = declared;
  }

  /** Widens to hold all that the shape does. */
  absorb({ kinds, fields = [], item }: Shape): this {
    if (this.#isDeclared) return this;
    this.#isList ||= kinds === KIND.list;
    if (kinds === KIND.list) return this.absorb(item ?? { kinds: 0 });
    if (kinds === KIND.object) this.#makeStruct();
    else if (kinds !== 0) this.#fields ? this.#field(NAME_MARK + OWN_TEXT).absorb({ kinds }) : this.#widen(kinds);
    for (const { key, shape } of fields) this.#field(NAME_MARK + key).absorb(shape);
    return this;
  }

  /** `unseen` is the kind of an element that has had no value. */
  toShape(unseen = 0): Shape {
    const fields =
      this.#fields && [...this.#fields].map(([name, slot]) => ({ key: name.slice(1), shape: slot.toShape(unseen) }));
    const item = fields ? { kinds: KIND.object, fields } : { kinds: this.#kinds || unseen };
    return this.#isList ? { kinds: KIND.list, item } : item;
  }

  /** Widens to hold the value, and gives whether any type changed for that. */
  learn(value: Built): boolean {
    if (this.#isDeclared || value === '' || value === NIL) return false;
    if (typeof value === 'string') {
      if (this.#fields) return this.#learnField(NAME_MARK + OWN_TEXT, value);
      return (this.#fitting & KIND.string) === 0 && this.#widen(kindOf(value));
    }
    let hasChanged = false;
    if (Array.isArray(value)) {
      [hasChanged, this.#isList] = [!this.#isList, true];
      for (const item of value) hasChanged = this.learn(item) || hasChanged;
    } else {
      this.#makeStruct();
      for (const name in value) hasChanged = this.#learnField(name, value[name] as Built) || hasChanged;
    }
    return hasChanged;
  }

  /** A value that has been learnt, as JSON that fits the shape. */
  toJson(value: Built): string {
    if (this.#isDeclared && typeof value !== 'string') return JSON.stringify(JSON.stringify(plain(value)));
    if (Array.isArray(value)) return `[${value.map((item) => this.#itemJson(item))}]`;
    return this.#isList ? `[${this.#itemJson(value)}]` : this.#itemJson(value);
  }

  #itemJson(value: Built): string {
    const fields = this.#fields;
    if (value === NIL) return 'null';
    if (typeof value === 'string' && fields)
      return value === '' ? '{}' : this.#itemJson({ [NAME_MARK + OWN_TEXT]: value });
    if (typeof value === 'string') {
      if (this.#isText) return JSON.stringify(unescapeText(value));
      return value === '' ? 'null' : this.#kinds & ~UNQUOTED ? `"${value}"` : value;
    }
    let json = '';
    for (const name in value) {
      const slot = fields?.get(name) as Slot;
      json += `${json && ','}${slot.#key}:${slot.toJson((value as Record<string, Built>)[name] as Built)}`;
    }
    return `{${json}}`;
  }

  #learnField(name: string, value: Built): boolean {
    const isNew = !this.#fields?.has(name);
    return this.#field(name).learn(value) || isNew;
  }

  #widen(kinds: number): boolean {
    const fits = (kinds & ~this.#fitting) === 0;
    if ((kinds & ~this.#kinds) === 0) return false;
    // All of XML is text, so a column that stays text is nothing to warn of.
    this.#isText = shapeType({ kinds: this.#kinds | kinds }) === TEXT;
    this.#kinds = this.#isText ? KIND.string : this.#kinds | kinds;
    this.#fitting = this.#isText ? -1 : fittingKinds({ kinds: this.#kinds });
    return !fits;
  }

  #makeStruct(): void {
    if (this.#fields) return;
    this.#fields = new Map();
    if (this.#kinds !== 0) this.#field(NAME_MARK + OWN_TEXT).#widen(this.#kinds);
  }

  #field(marked: string): Slot {
    const fields = this.#fields as Map<string, Slot>;
    const known = fields.get(marked);
    if (known) return known;
    assertFewKeys(fields.size, this.#path);
    const slot = new Slot(`${this.#path && `${this.#path}.`}${marked.slice(1)}`);
    fields.set(marked, slot);
    const name = fieldNames([...fields.keys()].map((key) => key.slice(1))).at(-1) ?? '';
    slot.#key = JSON.stringify(marked.slice(1));
    slot.#isDeclared = this.#declared.includes(name.toLowerCase());
    if (slot.#isDeclared) slot.#widen(KIND.string);
    return slot;
  }
}

function kindOf(text: string): number {
  if (text === 'true' || text === 'false') return KIND.boolean;
  if (text.length > 80) return KIND.string;
  return NUMBER.test(text) ? numberKind(text) : stringKind(text);
}

function plain(value: Built): unknown {
  if (typeof value === 'string') return value === NIL ? null : unescapeText(value);
  if (Array.isArray(value)) return value.map(plain);
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name.slice(1), plain(inner)]));
}
